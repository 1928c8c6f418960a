"""From the audio that users have to the samples that a modem takes, and back."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from .files import AudioError, AudioReader
from .resampler import PromptResampler

__all__ = ["modem_samples", "resample", "resample_samples", "to_samples"]

Block = NDArray[np.float32]
_Array = TypeVar("_Array", bound=Sized)

_BOOSTED_PEAK = 0.25
_MOST_GAIN = 2.0**16
_HOT_PEAK = 1.5  # only a floating-point file gets here
_SWITCH_RATIO = 2


def to_samples(audio: ArrayLike) -> NDArray[np.int16]:
    """Audio in which 1 is full scale as 16-bit samples, clipped."""
    return np.clip(np.rint(np.asarray(audio) * 32768), -32768, 32767).astype(np.int16)


def _resampler(
    source: int, target: int, channels: int, *, live: bool
) -> Callable[[Block, bool], Block]:
    """Takes each block, and whether it is the last."""
    if source == target:
        return lambda block, last: block
    kind = PromptResampler if live else soxr.ResampleStream
    return kind(source, target, channels).resample_chunk


def _to_the_end(blocks: Iterable[_Array], rest: Callable[[], _Array]) -> Iterator[_Array]:
    """`blocks` and then any `rest`, which comes before an AudioError too."""
    failure = None
    try:
        yield from blocks
    except AudioError as error:
        failure = error
    if len(block := rest()):
        yield block
    if failure:
        raise failure


def resample(
    blocks: Iterable[Block],
    *,
    source: int,
    target: int,
    channels: int,
    live: bool = False,
) -> Iterator[Block]:
    """`blocks` at another rate. An AudioError from them is raised after their last samples.

    With `live`, next to nothing of a block is held back for the next.
    """
    step = _resampler(source, target, channels, live=live)
    output = (step(np.ascontiguousarray(block), False) for block in blocks)
    return _to_the_end(output, lambda: step(np.zeros((0, channels), np.float32), True))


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


def check_channels(reader: AudioReader, *, channel: int | None, channels: int) -> None:
    """That `reader` has so many `channels`, from `channel` on."""
    if reader.channels < channels:
        raise AudioError(f"{reader.name} has one channel, and this modem needs I and Q as stereo")
    if channel is not None and not 1 <= channel <= reader.channels - channels + 1:
        raise AudioError(f"{reader.name} has no channel {channel + channels - 1}")


class Survey:
    """Each channel's offset, peak and activity: in all of a file, or in a pipe so far."""

    def __init__(self, reader: AudioReader) -> None:
        self.reader, channels = reader, reader.channels
        self._frames = 0
        self._sum, self._activity = np.zeros(channels), np.zeros(channels)
        self._low, self._high = np.full(channels, np.inf), np.full(channels, -np.inf)
        self._is_copy = np.arange(channels) > 0
        self.liveliest = 0
        if reader.seekable:
            with contextlib.suppress(AudioError):  # reported by the second reading
                for block in reader.blocks():
                    self._add(block)

    def blocks(self) -> Iterator[Block]:
        """The reader's."""
        for block in self.reader.blocks():
            if not self.reader.seekable:
                self._add(block)
            yield block

    def _add(self, block: Block) -> None:
        self._frames += len(block)
        self._sum += block.sum(axis=0, dtype=float)
        self._low = np.minimum(self._low, block.min(axis=0))
        self._high = np.maximum(self._high, block.max(axis=0))
        self._is_copy &= (block == block[:, :1]).all(axis=0)
        # Differences, so that a dead side's offset and hum count for little.
        self._activity += np.square(np.diff(block, axis=0), dtype=float).sum(axis=0)
        if self._activity.max() > _SWITCH_RATIO * self._activity[self.liveliest]:
            self.liveliest = int(self._activity.argmax())

    @property
    def live_channels(self) -> int:
        """How many are neither flat nor a copy of the first."""
        return int(np.count_nonzero((self._activity > 0) & ~self._is_copy))

    def correction(self, used: slice, weakest: float) -> tuple[NDArray[np.float64] | float, float]:
        """The offset to remove and the gain; neither, if these channels are in a modem's range."""
        peak = float((self._high[used] - self._low[used]).max()) / 2
        if weakest <= peak <= _HOT_PEAK:
            return 0, 1
        return self._sum[used] / self._frames, min(_MOST_GAIN, _BOOSTED_PEAK / max(peak, 1e-30))


class Conditioner:
    """Makes `modem_samples` of the blocks of a `Survey`. `gain` is what the latest was given."""

    def __init__(
        self,
        survey: Survey,
        *,
        rate: int,
        channels: int,
        weakest: float,
        channel: int | None,
        gain_db: float | None,
        live: bool = False,
    ) -> None:
        check_channels(survey.reader, channel=channel, channels=channels)
        self._survey, self._channels, self._weakest = survey, channels, weakest
        self._channel = channel or (1 if channels > 1 else None)
        self._is_automatic, self.gain = gain_db is None, 10 ** ((gain_db or 0) / 20)
        reader = survey.reader
        self._resample = _resampler(reader.rate, rate, channels, live=live or not reader.seekable)

    @property
    def channel(self) -> int:
        """The first in use, counted from 1."""
        return self._channel or self._survey.liveliest + 1

    def feed(self, block: Block) -> NDArray[np.int16]:
        used = slice(self.channel - 1, self.channel - 1 + self._channels)
        audio = block[:, used]
        if self._is_automatic:
            offset, self.gain = self._survey.correction(used, self._weakest)
            audio = audio - offset
        return to_samples(
            self._resample(np.ascontiguousarray(audio * self.gain, np.float32), False)
        )

    def finish(self) -> NDArray[np.int16]:
        return to_samples(self._resample(np.zeros((0, self._channels), np.float32), True))

    def samples(self, blocks: Iterable[Block]) -> Iterator[NDArray[np.int16]]:
        return _to_the_end(map(self.feed, blocks), self.finish)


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
    survey = Survey(reader)
    conditioner = Conditioner(
        survey,
        rate=rate,
        channels=channels,
        weakest=weakest,
        channel=channel,
        gain_db=gain_db,
        live=live,
    )
    return conditioner.samples(survey.blocks())
