"""The signal that a receiver is built for."""

from dataclasses import dataclass

__all__ = ["Waveform"]

_LONGEST_BIT = 36  # cycles of the higher tone; longer correlators outgrow their block RAM
_SLOWEST_G3RUH = 4800  # baud, of the packet radio that is in use


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """Two tones, in Hz, keyed at `baud` and sampled at `sample_rate`.

    Raises ValueError for a signal that the receiver cannot hear.
    """

    sample_rate: float = 48_000
    baud: float = 1200
    mark: float = 1200
    space: float = 2200

    def __post_init__(self) -> None:
        low, high = sorted(self.tones)
        tones = f"{self.mark:g} Hz and {self.space:g} Hz"
        fastest = min(2.5 * (high - low), 1.1 * low)
        slowest = high / _LONGEST_BIT
        if fastest < slowest:
            raise ValueError(
                f"The bell202 modem cannot tell {tones} apart; move them at least "
                f"{slowest / 2.5:.0f} Hz apart, and keep the lower above {slowest:.0f} Hz"
            )
        if not slowest <= self.baud <= fastest:
            raise ValueError(
                f"The bell202 modem cannot hear {self.baud:g} baud on {tones}; with those tones "
                f"use --baud {int(slowest) + 1} to {int(fastest)}"
                + (", or use --modem g3ruh" if self.baud >= _SLOWEST_G3RUH else "")
            )
        if not self.sample_rate / 200 <= high <= self.sample_rate / 12:
            raise ValueError(
                f"The bell202 modem needs its higher tone between {self.sample_rate / 200:g} and "
                f"{self.sample_rate / 12:g} Hz, not at {high:g}"
            )

    @property
    def tones(self) -> tuple[float, float]:
        """The frequency of each line level: space, then mark."""
        return self.space, self.mark

    @property
    def centre(self) -> float:
        return (self.mark + self.space) / 2

    @property
    def half_width(self) -> float:
        """From the centre to where the receiver's response has fallen by half."""
        return max(abs(self.mark - self.space) / 2 + self.baud / 4, self.baud * 2 / 3)
