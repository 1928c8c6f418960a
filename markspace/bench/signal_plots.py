"""Spectra and eye diagrams."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray
from scipy import signal

__all__ = ["spectrum", "spectrum_and_eyes", "width_at"]

_FINENESS = 8
_EYE_BITS = 300
_Floats = NDArray[np.float64]


def spectrum(samples: ArrayLike, rate: float) -> tuple[_Floats, _Floats]:
    """Frequencies in rising order, and power in dB from that at the middle of the band."""
    hertz, power = signal.welch(samples, rate, nperseg=512, detrend=False, return_onesided=False)
    middle = power[abs(hertz) < rate / 50].mean()
    return np.fft.fftshift(hertz), 10 * np.log10(np.fft.fftshift(power) / middle)


def width_at(samples: ArrayLike, rate: float, level_db: float) -> float:
    """The width, over both signs of frequency, outside which the spectrum is below `level_db`."""
    hertz, power = spectrum(samples, rate)
    return float(np.ptp(hertz[power > level_db]) + hertz[1] - hertz[0])


def spectrum_and_eyes(
    samples: ArrayLike, eyes: Mapping[str, ArrayLike], *, rate: float, baud: float
) -> Figure:
    """The spectrum of `samples`, beside each of the named signals folded over two bits."""
    figure = Figure(figsize=(4 + 3.5 * len(eyes), 3.2), layout="constrained")
    first, *others = figure.subplots(1, 1 + len(eyes))
    hertz, power = spectrum(samples, rate)
    first.plot(hertz / 1000, power, linewidth=1)
    first.set(title="Spectrum", xlabel="kHz", ylabel="dB", ylim=(-70, 5))
    if np.isrealobj(samples):
        first.set_xlim(0)
    first.grid(alpha=0.3)
    for axes, (title, wave) in zip(others, eyes.items(), strict=True):
        fine = signal.resample_poly(np.asarray(wave, float), _FINENESS, 1)
        bits = np.arange(len(fine)) * baud / rate / _FINENESS
        for start in range(20, 20 + _EYE_BITS, 2):
            span = slice(*np.searchsorted(bits, [start - 0.1, start + 2.1]))
            axes.plot(bits[span] - start, fine[span], color="C0", alpha=0.25, linewidth=0.7)
        axes.set(title=title, xlabel="Bits", xlim=(0, 2))
    return figure
