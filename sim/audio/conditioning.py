"""From the audio that users have to the samples that a modem takes, and back."""

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from .files import AudioError, AudioReader
from .resampler import PromptResampler

__all__ = ["modem_samples", "resample", "resample_samples", "to_samples"]

_BOOSTED_PEAK = 0.25
_MOST_GAIN = 2.0**16
_HOT_PEAK = 1.5  # only a floating-point file gets here
_SWITCH_RATIO = 2


def to_samples(audio: ArrayLike) -> NDArray[np.int16]:
    """Audio in which 1 is full scale as 16-bit samples, clipped."""
    return np.clip(np.rint(np.asarray(audio) * 32768), -32768, 32767).astype(np.int16)


def resample(
    blocks: Iterable[NDArray[np.float32]],
    *,
    source: int,
    target: int,
    channels: int,
    live: bool = False,
) -> Iterator[NDArray[np.float32]]:
    """`blocks` at another rate. An AudioError from them is raised after their last samples.

    With `live`, next to nothing of a block is held back for the next.
    """
    if source == target:
        yield from blocks
        return
    resampler = (PromptResampler if live else soxr.ResampleStream)(source, target, channels)
    failure = None
    try:
        for block in blocks:
            yield resampler.resample_chunk(np.ascontiguousarray(block))
    except AudioError as error:
        failure = error
    yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)
    if failure:
        raise failure


def resample_samples(
    blocks: Iterable[NDArray[np.int16]],
    *,
    source: int,
    target: int,
    channels: int,
    live: bool = False,
) -> Iterator[NDArray[np.int16]]:
    """`resample`, for 16-bit samples."""
    audio = ((block / 32768).astype(np.float32) for block in blocks)
    return map(
        to_samples, resample(audio, source=source, target=target, channels=channels, live=live)
    )


class _Survey:
    """Each channel's offset, peak and activity so far."""

    def __init__(self, channels: int) -> None:
        self._frames = 0
        self._sum, self._activity = np.zeros(channels), np.zeros(channels)
        self._low, self._high = np.full(channels, np.inf), np.full(channels, -np.inf)
        self.liveliest = 0

    def add(self, block: NDArray[np.float32]) -> None:
        self._frames += len(block)
        self._sum += block.sum(axis=0, dtype=float)
        self._low = np.minimum(self._low, block.min(axis=0))
        self._high = np.maximum(self._high, block.max(axis=0))
        # Differences, so that a dead side's offset and hum count for little.
        self._activity += np.square(np.diff(block, axis=0), dtype=float).sum(axis=0)
        if self._activity.max() > _SWITCH_RATIO * self._activity[self.liveliest]:
            self.liveliest = int(self._activity.argmax())

    def level(
        self, block: NDArray[np.float32], used: list[int], weakest: float
    ) -> NDArray[np.float32]:
        """The `used` channels of `block`, scaled only if they are out of the modem's range."""
        peak = float((self._high[used] - self._low[used]).max()) / 2
        if weakest <= peak <= _HOT_PEAK:
            return block[:, used]
        gain = min(_MOST_GAIN, _BOOSTED_PEAK / max(peak, 1e-30))
        return np.asarray((block[:, used] - self._sum[used] / self._frames) * gain, np.float32)


def modem_samples(
    reader: AudioReader,
    *,
    rate: int,
    channels: int = 1,
    weakest: float = 0,
    channel: int | None = None,
    gain_db: float | None = None,
    live: bool = False,
) -> Iterator[NDArray[np.int16]]:
    """Blocks of frames by `channels`, at `rate`.

    One channel is `channel`, counted from 1, or else the liveliest. Unless `gain_db` is given, the
    level is left alone, except that audio which never reaches `weakest` is raised, as a user would
    turn up the volume. A file is surveyed first; a pipe is judged by what has come so far.
    `live` is as for `resample`, and always holds for a pipe.
    """
    if reader.channels < channels:
        raise AudioError(f"{reader.name} has one channel, and this modem needs I and Q as stereo")
    if channel is not None and not 1 <= channel <= reader.channels - channels + 1:
        raise AudioError(f"{reader.name} has no channel {channel + channels - 1}")
    survey = _Survey(reader.channels)
    if reader.seekable:
        with contextlib.suppress(AudioError):  # reported by the second reading
            for block in reader.blocks():
                survey.add(block)

    def levelled() -> Iterator[NDArray[np.float32]]:
        for block in reader.blocks():
            if not reader.seekable:
                survey.add(block)
            first = channel - 1 if channel else survey.liveliest if channels == 1 else 0
            used = list(range(first, first + channels))
            if gain_db is None:
                yield survey.level(block, used, weakest)
            else:
                yield block[:, used] * np.float32(10 ** (gain_db / 20))

    live = live or not reader.seekable
    audio = resample(levelled(), source=reader.rate, target=rate, channels=channels, live=live)
    return map(to_samples, audio)
