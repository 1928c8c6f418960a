"""Which modes a piece of audio may hold, going by its spectrum. Nothing here decodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateware.modes import MODES, Mode

__all__: list[str] = []

_Audio = NDArray[np.float32]

_RESOLUTION = 50  # Hz
_LOWEST, _HIGHEST = 250, 16_000  # Hz; hum and CTCSS lie below
_SMOOTHING = 9  # bins, over which a median hides a whistle
_FAINTEST_END = 10 ** (-25 / 10)  # of a signal's band, against the loudest part of the audio
_SYMBOLS_A_LOOK = 600
_CLOCK_LINE = 25  # times the median power around it, which noise reaches once in 10**7 looks


class Band(NamedTuple):
    """Where most of a mode's power is, in Hz, and its symbols a second. Baseband is about zero."""

    centre: float
    width: float
    symbols: float

    @classmethod
    def of(cls, mode: Mode) -> "Band":
        symbols = mode.baud / (2 if mode.modem in ("qpsk", "c4fsk") else 1)
        if mode.modem == "bell202":
            mark, space = mode.tones or (1200, 2200)
            return cls((mark + space) / 2, abs(mark - space) + symbols / 2, symbols)
        if mode.modem in ("bpsk", "qpsk"):
            return cls(1650 if symbols == 1800 else 1500, symbols, symbols)
        return cls(0, symbols, symbols)

    @property
    def edges(self) -> tuple[float, float]:
        return max(0, self.centre - self.width / 2), self.centre + self.width / 2


def _waveforms(rate: int) -> dict[Mode, Band]:
    """The first mode of each waveform that audio at `rate` can carry."""
    firsts: dict[object, Mode] = {}
    for mode in MODES.values():
        firsts.setdefault(mode.waveform, mode)
    return {mode: band for mode in firsts.values() if (band := Band.of(mode)).edges[1] <= rate / 2}


class _Spectrum:
    def __init__(self, audio: _Audio, rate: int) -> None:
        size = round(rate / _RESOLUTION)
        centred = audio - audio.mean(dtype=float)
        segments = np.pad(centred, (0, -len(audio) % size)).reshape(-1, size)
        power = (abs(np.fft.rfft(segments * np.hanning(size))) ** 2).mean(axis=0)
        hertz = np.fft.rfftfreq(size, 1 / rate)
        inside = (hertz >= _LOWEST) & (hertz <= _HIGHEST)
        self._hertz, self._power = hertz[inside], power[inside]
        spans = np.lib.stride_tricks.sliding_window_view(self._power, _SMOOTHING)
        self._faintest = _FAINTEST_END * np.median(spans, axis=1).max()

    def fills(self, band: Band) -> bool:
        """Whether there is power in the lowest third of `band`, and in the highest."""
        low, high = band.edges
        third = (high - low) / 3
        ends = ((self._hertz >= at) & (self._hertz <= at + third) for at in (low, high - third))
        return all(self._power[end].mean() > self._faintest for end in ends)

    def likeness(self, band: Band) -> float:
        """Its correlation with a signal that has `band` to itself."""
        model = 1 / np.sqrt(1 + (2 * (self._hertz - band.centre) / band.width) ** 8)
        return float(np.corrcoef(np.sqrt(self._power), model)[0, 1])


def possible_modes(audio: _Audio, rate: int) -> list[Mode]:
    """One for each waveform that is not plainly absent. Noise may hide any."""
    if not (bands := _waveforms(rate)) or not len(audio) or not np.ptp(audio):
        return []
    spectrum = _Spectrum(audio, rate)
    return [mode for mode, band in bands.items() if spectrum.fills(band)]


def signs_of_modes(audio: _Audio, rate: int) -> dict[Mode, float]:
    """One for each waveform whose band and symbol rate show, with how much they do."""
    bands = _waveforms(rate)
    scores = {band: _score(audio, rate, band) for band in set(bands.values())}
    return {mode: scores[band] for mode, band in bands.items() if scores[band]}


def likely_modes(audio: _Audio, rate: int) -> list[Mode]:
    """Those with the strongest signs, the likeliest first."""
    signs = signs_of_modes(audio, rate)
    best = [mode for mode, score in signs.items() if score > 0.6 * max(signs.values())]
    # Two levels and four look alike, and two are the more common.
    return sorted(best, key=lambda mode: (mode.modem == "c4fsk", -signs[mode]))


def _score(audio: _Audio, rate: int, band: Band) -> float:
    """The samples in which `band`'s symbol rate shows, weighted by the spectrum's likeness."""
    size = min(len(audio), round(rate * min(1, _SYMBOLS_A_LOOK / band.symbols)))
    score, window = 0.0, np.hanning(size).astype(np.float32) ** 0.25
    # The last look overlaps the one before, so that no audio is left over.
    for at in np.linspace(0, len(audio) - size, -(-len(audio) // (size or 1)), dtype=int):
        look = audio[at : at + size] - audio[at : at + size].mean()
        if _has_clock(look * window, rate, band) and (spectrum := _Spectrum(look, rate)).fills(
            band
        ):
            # Preambles and harmonics give lines at other rates, but not a band of that width.
            score += size * max(0.2, spectrum.likeness(band)) ** 4
    return score


def _has_clock(look: _Audio, rate: int, band: Band) -> bool:
    """In keyed data, frequencies that are the symbol rate apart keep in step."""
    bins = len(look) / rate  # to a hertz
    reach = int(0.35 * band.symbols * bins)
    if reach < 16:
        return False
    spectrum = np.fft.fft(look)
    upper, lower = (
        spectrum.take(round(middle * bins) + np.arange(-reach, reach), mode="wrap")
        for middle in (band.centre + band.symbols / 2, band.centre - band.symbols / 2)
    )
    beats = abs(np.fft.fft(np.fft.ifft(upper, 4 * reach) * np.fft.ifft(lower, 4 * reach).conj()))
    line = np.r_[beats[-3:], beats[:4]].max() ** 2
    around = np.r_[beats[4 : reach // 2], beats[-reach // 2 : -3]] ** 2
    return bool(line > max(_CLOCK_LINE * np.median(around), 1.5 * around.max()))
