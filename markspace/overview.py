"""A first hearing of audio that is to be plotted: its outline, and where its frames are."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from sim.audio import AudioError
from sim.board.core import CoreSimulation

from .ax25 import format_monitor

__all__: list[str] = []

_Samples = NDArray[np.int16]
_STEP = 0.002  # seconds to each point of the outline
_BLOCK_FRAMES = 4096


class Mark(NamedTuple):
    """A frame, and the seconds between which the gateware heard it."""

    start: float
    end: float
    label: str


class Overview(contextlib.ExitStack):
    """Decodes `blocks` up to the second `until`, or to the first frame, and then `beyond` more.

    `marks` are the frames found, and `outline` gives the input's peak over time. `replay` gives all
    of `blocks` again, from a temporary file as far as they were heard.
    """

    def __init__(
        self, design: Design, blocks: Iterable[_Samples], *, until: float | None, beyond: float
    ) -> None:
        super().__init__()
        board = CoreSimulation(design)
        self._rate, self._channels = board.sample_rate, board.input_channels
        self._rest = iter(blocks)
        self._spool = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._times: list[NDArray[np.float64]] = []
        self._peaks: list[NDArray[np.int64]] = []
        self._failure: AudioError | None = None
        self.marks: list[Mark] = []
        self._until, self._beyond = until, beyond
        for part in board.decode(self._hear()):
            self.marks += (
                Mark(frame.start / self._rate, frame.end / self._rate, format_monitor(frame))
                for frame in part.frames
            )
            if self._until is None and self.marks:
                self._until = self.marks[0].end

    def _hear(self) -> Iterator[_Samples]:
        count, step = 0, max(1, round(_STEP * self._rate))
        try:
            for block in filter(len, self._rest):
                self._spool.write(block.tobytes())
                starts = np.arange(0, len(block), step)
                self._times.append((count + starts) / self._rate)
                self._peaks.append(np.maximum.reduceat(abs(block.astype(int)).max(axis=1), starts))
                count += len(block)
                yield block
                if self._until is not None and count / self._rate > self._until + self._beyond:
                    return
        except AudioError as error:
            self._failure = error  # it matters only if the span reaches that far

    @property
    def outline(self) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        return np.concatenate(self._times), np.concatenate(self._peaks)

    def replay(self) -> Iterator[_Samples]:
        self._spool.seek(0)
        chunks = iter(lambda: self._spool.read(2 * self._channels * _BLOCK_FRAMES), b"")
        heard = (np.frombuffer(chunk, np.int16).reshape(-1, self._channels) for chunk in chunks)
        yield from itertools.chain(heard, self._rest)
        if self._failure:
            raise self._failure
