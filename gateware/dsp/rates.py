"""Sample rates and filter lengths for modems whose baud is a choice."""

from ..timing import CLOCK_HZ

__all__ = ["receive_taps", "sample_rate_for"]

_RATES = (48_000, 96_000, 240_000, 480_000, 750_000, 1_200_000)
_FEWEST_SAMPLES_A_BIT = 3.9
_FILTER_BITS = 6


def sample_rate_for(baud: float) -> int:
    """The lowest rate at which the converters' droop costs a signal of `baud` little."""
    for rate in _RATES:
        if rate >= _FEWEST_SAMPLES_A_BIT * baud:
            return rate
    raise ValueError(f"No sample rate is fast enough for {baud:.10g} baud")


def receive_taps(sample_rate: float, baud: float) -> int:
    """Six bits' worth of taps for a `BitSampler`, or as many as it has time for."""
    affordable = int(0.95 * CLOCK_HZ / baud / 2) - 2
    return min(round(_FILTER_BITS * sample_rate / baud), affordable)
