"""Textbook MSK in floating point, and its radio channel: the reference for `--modem msk`.

Nothing here comes from the gateware. A signal is complex, I + jQ, at `rate` samples a second.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

__all__ = [
    "BAUD",
    "RATE",
    "Signal",
    "channel",
    "demodulate",
    "discriminate",
    "from_samples",
    "modulate",
    "to_samples",
]

BAUD = 56_000
RATE = 240_000
Signal = NDArray[np.complex128]

_SILENCE = 1e-6
_IF_WIDTH = 75_000  # the paper's three-section filter is 70 to 80 kHz wide
_DISCRIMINATOR_FULL_SCALE = 120_000


def modulate(bits: ArrayLike, *, baud: float = BAUD, rate: float = RATE) -> Signal:
    """Unit amplitude, and a phase that ramps 90 degrees a bit: forward for a 1, back for a 0."""
    phases = np.pi / 2 * np.r_[0, np.cumsum(2 * np.asarray(bits, np.int64) - 1)]
    times = np.arange(int((len(phases) - 1) * rate / baud)) * baud / rate
    return np.exp(1j * np.interp(times, np.arange(len(phases)), phases))


def demodulate(iq: Signal, *, baud: float = BAUD, rate: float = RATE) -> NDArray[np.int64]:
    """The optimal receiver: offset QPSK with half-sine matched filters.

    The signal must be on tune and on baud. Its timing and phase come from the lines that its square
    has at plus and minus half the baud (de Buda's method).
    """
    times = np.arange(len(iq)) * baud / rate
    upper, lower = (np.sum(iq**2 * np.exp(sign * 1j * np.pi * times)) for sign in (-1, 1))
    start = np.angle(lower / upper) / (2 * np.pi) % 1
    phase = (np.angle(upper) + np.pi * start) / 2
    # Each sample lies under the half sines of the symbols on either side of it.
    before, fraction = np.divmod(times - start + 1, 1)
    symbols = np.zeros(int(before[-1]) + 2, complex)
    np.add.at(symbols, before.astype(int), iq * np.cos(np.pi / 2 * fraction))
    np.add.at(symbols, before.astype(int) + 1, iq * np.sin(np.pi / 2 * fraction))
    forward = np.exp(1j * (phase + np.pi / 2 * (np.arange(len(symbols)) - 1)))
    signs = (symbols / forward).real > 0
    return (signs[1:] == signs[:-1]).astype(np.int64)


def channel(
    rng: np.random.Generator,
    iq: Signal,
    ebn0_db: float,
    *,
    offset: float = 0,
    baud: float = BAUD,
    rate: float = RATE,
) -> Signal:
    """`iq` at a random phase and `offset` Hz off tune, in white noise. Silence has no power."""
    bit_energy = np.mean(abs(iq[abs(iq) > _SILENCE]) ** 2) / baud
    spread = np.sqrt(bit_energy / 10 ** (ebn0_db / 10) * rate / 2)
    turns = rng.random() + offset * np.arange(len(iq)) / rate
    return iq * np.exp(2j * np.pi * turns) + rng.normal(0, spread, 2 * len(iq)).view(complex)


def discriminate(iq: Signal, *, rate: float = RATE) -> NDArray[np.int16]:
    """What a radio like the paper's gives: an IF filter, a limiter and a discriminator."""
    narrow = signal.sosfilt(signal.butter(3, _IF_WIDTH / 2, fs=rate, output="sos"), iq)
    hertz = np.angle(narrow[1:] * narrow[:-1].conj()) * rate / (2 * np.pi)
    return np.round((hertz / _DISCRIMINATOR_FULL_SCALE).clip(-1, 1) * 32767).astype(np.int16)


def to_samples(iq: Signal, peak_dbfs: float = -1.4) -> NDArray[np.int16]:
    """16-bit rows of I and Q, whose largest is at `peak_dbfs`."""
    rows = np.column_stack([iq.real, iq.imag])
    return np.round(rows / abs(rows).max() * 32767 * 10 ** (peak_dbfs / 20)).astype(np.int16)


def from_samples(rows: ArrayLike) -> Signal:
    """Rows of I and Q as a signal, with full scale as 1."""
    return np.asarray(rows) @ np.array([1, 1j]) / 32767
