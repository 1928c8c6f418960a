"""Audio from a file or a pipe, handed out in real time."""

import logging
import queue
import threading
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..board.core import CoreSimulation
from .conditioning import modem_samples
from .files import AudioError, AudioReader, is_pipe
from .pcm import PcmFormat

__all__ = ["LiveAudio"]

_log = logging.getLogger(__name__)

_CATCH_UP = 1.25  # a pipe's own clock may run fast
_STARVED = 0.5  # seconds
_RAW_SUFFIXES = (".raw", ".pcm")


class LiveAudio:
    """The audio at `path`, for `board`; then silence. Headerless samples are at `raw_rate`.

    A pipe that is late gives fewer samples, never a gap in a frame. One that has stopped gives
    silence, so that carrier detect falls.
    """

    def __init__(self, path: str, board: CoreSimulation, *, raw_rate: int) -> None:
        self.is_pipe = is_pipe(path)
        self._board = board
        self._blocks: queue.Queue[NDArray[np.int16]] = queue.Queue(maxsize=16)
        self._held = np.zeros((0, board.input_channels), np.int16)
        self._missed = 0
        headerless = self.is_pipe or Path(path).suffix.lower() in _RAW_SUFFIXES
        raw = PcmFormat(raw_rate, board.input_channels) if headerless else None
        # A pipe may keep us waiting even to open it; a bad file should be refused at once.
        reader = None if self.is_pipe else AudioReader(path, raw=raw)
        threading.Thread(target=self._fill, args=(reader, path, raw), daemon=True).start()

    def _fill(self, reader: AudioReader | None, path: str, raw: PcmFormat | None) -> None:
        board = self._board
        try:
            with reader or AudioReader(path, raw=raw) as audio:
                for block in modem_samples(
                    audio,
                    rate=board.sample_rate,
                    channels=board.input_channels,
                    weakest=board.core.modem.weakest_level,
                ):
                    self._blocks.put(block)
        except AudioError as error:
            _log.warning("%s; the input is silent from here", error)

    def take(self, count: int) -> NDArray[np.int16]:
        """The samples for the next `count` sample periods."""
        most = round(count * _CATCH_UP) if self.is_pipe else count
        while len(self._held) < most and not self._blocks.empty():
            self._held = np.concatenate([self._held, self._blocks.get()])
        samples, self._held = self._held[:most], self._held[most:]
        self._missed = 0 if len(samples) else self._missed + count
        if self._missed > _STARVED * self._board.sample_rate:
            return np.zeros((count, self._board.input_channels), np.int16)
        return samples
