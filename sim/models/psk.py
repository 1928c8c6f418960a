"""The NinoTNC's PSK in floating point: the reference for `--modem bpsk` and `--modem qpsk`.

Nothing here comes from the gateware. The pulse is made from its spectrum.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from .channels import RATE, Audio

__all__: list[str] = []

_FINENESS = 3  # at three times `RATE`, every mode's symbol is a whole number of samples
_REACH = 4  # symbols
_QUARTER_TURNS: dict[int, dict[tuple[int, ...], int]] = {
    1: {(1,): 0, (0,): 2},
    2: {(1, 1): 0, (1, 0): 1, (0, 0): 2, (0, 1): 3},
}


class PskMode(NamedTuple):
    """`baud` bits a second on a `carrier` in Hz, in root-raised-cosine pulses."""

    modem: str
    baud: int
    carrier: int
    roll_off: float

    def __str__(self) -> str:
        return f"{self.modem}{self.baud}"

    @property
    def bits(self) -> int:
        """In a symbol."""
        return 1 if self.modem == "bpsk" else 2

    @property
    def symbol_rate(self) -> int:
        return self.baud // self.bits

    def modulate(self, bits: ArrayLike, *, lead: int = 48, offset: float = 0) -> Audio:
        """`bits` after `lead` reversals and before 4, with a peak of 1, `offset` Hz off tune."""
        groups = np.reshape(bits, (-1, self.bits)).tolist()
        steps = [2] * lead + [_QUARTER_TURNS[self.bits][tuple(group)] for group in groups] + [2] * 4
        symbols, period = 1j ** (np.cumsum(steps) % 4), _FINENESS * RATE // self.symbol_rate
        envelope = signal.upfirdn(self._pulse(period), symbols, period, _FINENESS)
        audio = (envelope * _tone(self.carrier + offset, len(envelope))).real
        return np.asarray(audio / abs(audio).max())

    def demodulate(self, audio: ArrayLike) -> NDArray[np.int64]:
        """The bits of one clean transmission that is on tune and on time, and junk around them."""
        samples, period = np.ravel(audio), _FINENESS * RATE // self.symbol_rate
        mixed = samples * _tone(-self.carrier, len(samples))
        filtered = signal.oaconvolve(np.kron(mixed, np.eye(_FINENESS)[0]), self._pulse(period))
        rows = filtered[: len(filtered) // period * period].reshape(-1, period)
        symbols = rows[:, (abs(rows) ** 2).sum(axis=0).argmax()]
        steps = np.rint(np.angle(symbols[1:] * symbols[:-1].conj()) / np.pi * self.bits)
        groups = {turns: group for group, turns in _QUARTER_TURNS[self.bits].items()}
        return np.ravel([groups[2 // self.bits * int(step) % 4] for step in steps])

    def _pulse(self, period: int) -> NDArray[np.float64]:
        """At `period` samples a symbol."""
        cycles = np.fft.rfftfreq(64 * period, 1 / period)  # a symbol
        slope = np.clip((cycles - 0.5) / self.roll_off + 0.5, 0, 1)
        pulse = np.fft.irfft(np.cos(np.pi / 2 * slope))
        return np.roll(pulse, _REACH * period)[: 2 * _REACH * period + 1]


def _tone(hertz: float, length: int) -> NDArray[np.complex128]:
    """It starts at a radian, so that no sample falls on a zero and counts as silence."""
    return np.exp(2j * np.pi * hertz / RATE * np.arange(length) + 1j)


MODES = (
    PskMode("bpsk", 300, 1500, 0.6),
    PskMode("qpsk", 600, 1500, 0.6),
    PskMode("bpsk", 1200, 1500, 0.9),
    PskMode("qpsk", 2400, 1500, 0.9),
    PskMode("qpsk", 3600, 1650, 0.3),
)
