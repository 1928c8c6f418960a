"""The five PSK waveforms, and constants that follow a run-time choice among them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from amaranth import Const, Mux, Value
from numpy.typing import ArrayLike, NDArray

__all__: list[str] = []

SAMPLE_RATE = 48_000
#: Symbols that a pulse lasts either side of its centre.
REACH = 3
#: The width of a carrier's phase accumulator.
PHASE_BITS = 16


class Pulse(NamedTuple):
    """A root-raised-cosine pulse, sent `rate` times a second on a carrier of `carrier` Hz."""

    rate: int
    carrier: int
    rolloff: float

    @property
    def increment(self) -> int:
        """The carrier's advance in a sample."""
        return round(self.carrier / SAMPLE_RATE * 2**PHASE_BITS)

    def shape(self, symbols: ArrayLike) -> NDArray[np.float64]:
        """Its height at times from its centre; the area is 1. It fades to nothing at `REACH`."""
        time, rolloff = np.abs(symbols), self.rolloff
        # The usual closed form, as three sincs, which divide by zero nowhere.
        edges = sum(
            np.cos(np.pi * (time + side)) * np.sinc(rolloff * time + side) for side in (-0.25, 0.25)
        )
        height = (1 - rolloff) * np.sinc((1 - rolloff) * time) + rolloff * edges
        return np.asarray(height * np.sin(np.pi * np.clip(REACH - time, 0, 0.5)) ** 2)


class Waveform(NamedTuple):
    """A `pulse` that carries `bits` bits, 1 or 2, in its step of phase."""

    bits: int
    pulse: Pulse

    @property
    def baud(self) -> int:
        return self.bits * self.pulse.rate

    @property
    def quadrature(self) -> bool:
        return self.bits == 2


_NARROW, _WIDE, _FM = Pulse(300, 1500, 0.6), Pulse(1200, 1500, 0.9), Pulse(1800, 1650, 0.3)
#: By `--modem`; the first of each is its default.
WAVEFORMS = {
    "bpsk": (Waveform(1, _WIDE), Waveform(1, _NARROW)),
    "qpsk": (Waveform(2, _WIDE), Waveform(2, _NARROW), Waveform(2, _FM)),
}


def pulses_of(waveforms: Sequence[Waveform]) -> list[Pulse]:
    """Each pulse that they use, once, slowest first."""
    return sorted({waveform.pulse for waveform in waveforms})


def by_mode(
    mode: Value, waveforms: Sequence[Waveform], constant: Callable[[Waveform], int]
) -> Value:
    """The `constant` of `waveforms[mode]`, or of the first where `mode` is out of range."""
    first, *others = (int(constant(waveform)) for waveform in waveforms)
    value: Value = Const(first)
    for index, other in enumerate(others, 1):
        if other != first:
            value = Mux(mode == index, other, value)
    return value
