"""G3RUH baseband in floating point: the reference for `--modem g3ruh`.

Nothing here comes from the gateware. Bits are those on the line, after the scrambler.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from .channels import RATE, Audio

__all__ = ["TAP", "demodulate", "modulate"]

TAP = 12

REACH = 6
_FINENESS = 8


def modulate(
    bits: ArrayLike, *, baud: float = 9600, rate: float = RATE, roll_off: float = 0.45
) -> Audio:
    """Raised-cosine pulses, at +1 and -1 in the centres of the bits."""
    symbols = np.pad(2.0 * np.asarray(bits) - 1, 2 * REACH)
    times = REACH + np.arange(int((len(symbols) - 2 * REACH - 1) * rate / baud)) * baud / rate
    audio = np.zeros(len(times))
    for step in range(1 - REACH, REACH + 1):
        index = times.astype(int) + step
        age = times - index + 1e-7  # keeps clear of the formula's 0 / 0
        taper = np.cos(np.pi * roll_off * age) / (1 - (2 * roll_off * age) ** 2)
        audio += symbols[index] * np.sinc(age) * taper
    return audio


def demodulate(audio: ArrayLike, *, baud: float = 9600, rate: float = RATE) -> NDArray[np.int64]:
    """The signs at the bit centres of a clean signal, which must be within 0.1 % of `baud`.

    The timing comes from the line that the signal's square has at the baud (Oerder and Meyr's
    method), averaged over 200 bits.
    """
    fine = signal.resample_poly(np.asarray(audio, float).ravel(), _FINENESS, 1)
    bit_samples = _FINENESS * rate / baud
    times = np.arange(len(fine)) / bit_samples
    window = np.hanning(round(200 * bit_samples))
    line = signal.oaconvolve(fine**2 * np.exp(-2j * np.pi * times), window, "same")
    count = np.floor(times + np.unwrap(np.angle(line)) / (2 * np.pi))
    return (fine[1:][np.diff(np.maximum.accumulate(count)) > 0] > 0).astype(np.int64)
