"""What `decode` says of audio in which it found nothing."""

from collections.abc import Iterable, Iterator

import numpy as np

from gateware.modes import Mode
from sim.audio.conditioning import Block

from ..spectrum import likely_modes

__all__ = ["Excerpt"]

_MOST_SAMPLES = 2_000_000
_SILENT = 1e-4  # of full scale
_CLIPPED = 0.02  # share of samples at full scale


class Excerpt:
    """The start of audio at `rate`, less any silence; of `channel`, or else of all."""

    def __init__(self, rate: int, channel: int | None) -> None:
        self._rate, self._channel = rate, channel
        self._blocks: list[Block] = []
        self._room = _MOST_SAMPLES

    def kept_from(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            part = block[:, self._channel - 1 : self._channel] if self._channel else block
            if self._room > 0 and _sounds(part).any():
                self._blocks.append(part.copy())
                self._room -= part.size
            yield block

    def advice(self, *, tried: Mode | None, auto: bool, framed: bool) -> Iterator[str]:
        """What it looks like, and what to try. `tried` is the mode that was used, if it is one."""
        if not self._blocks:
            yield "The audio is silent; check the cable, the squelch and which input was recorded"
            return
        audio = np.concatenate(self._blocks)
        _, distinct = np.unique(audio.std(axis=0), return_index=True)
        channels = [index for index in sorted(distinct) if _sounds(audio)[index]]
        for index in channels:
            subject = f"Channel {index + 1}" if len(channels) > 1 else "The audio"
            samples = audio[:, index]
            if (share := np.mean(abs(abs(samples) - 1) < 0.02)) > _CLIPPED:
                yield f"{subject} clips in {share:.0%} of its samples; record it at a lower volume"
            if likely := likely_modes(samples, self._rate):
                names = " or ".join(mode.name for mode in likely[:3])
                remedy = _remedy(likely, tried, auto, framed)
                yield f"{subject} has a spectrum like {names}; {remedy}"
            else:
                span = f" in its first {len(audio) / self._rate:.0f} s" * (self._room <= 0)
                peak = round(20 * np.log10(np.ptp(samples) / 2))
                yield (
                    f"{subject} peaks at {peak} dBFS, but shows no packet signal{span}; it may be "
                    "noise or speech"
                    + ("" if auto else ", or a weak signal that --mode auto would find")
                )


def _sounds(audio: Block) -> np.ndarray:
    return np.asarray(np.ptp(audio, axis=0) > 2 * _SILENT)


def _remedy(likely: list[Mode], tried: Mode | None, auto: bool, framed: bool) -> str:
    if auto:
        return "it may be too weak or distorted, or be start-stop characters (try --link async)"
    if not framed:
        return "if it holds packets, try --mode auto in place of these options"
    if tried and tried.waveform in (mode.waveform for mode in likely):
        return "try --mode auto, which also hears IL2P, or --link async for start-stop characters"
    return f"try --mode {likely[0].name}, or --mode auto"
