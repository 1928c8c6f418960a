"""Audio from a file or a pipe, handed out in real time."""

import logging
import queue
import threading

import numpy as np
from numpy.typing import NDArray

from ..board.core import CoreSimulation
from .conditioning import check_channels, modem_samples
from .files import AudioError, AudioReader, is_pipe, is_raw_name
from .pcm import PcmFormat

__all__ = ["LiveAudio"]

_log = logging.getLogger(__name__)

_CATCH_UP = 1.25  # a pipe's own clock may run fast
_HURRY = 8  # times real time, at which a pipe makes up for a pause
_PATIENCE = 1.0  # seconds
_PATIENCE_IN_SIGNAL = 5.0  # seconds


class LiveAudio:
    """The audio at `path`, for `board`; then silence. Headerless samples are at `raw_rate`.

    A pipe that is late gives fewer samples, never a gap in a frame, and then catches up. One that
    has paused for a second gives silence, so that carrier detect falls. While there is a carrier
    and the board has nothing to send, it may pause for five. `channel` is counted from 1.
    """

    def __init__(
        self, path: str, board: CoreSimulation, *, raw_rate: int, channel: int | None = None
    ) -> None:
        self.is_pipe = is_pipe(path)
        self.board = board
        self._blocks: queue.Queue[NDArray[np.int16]] = queue.Queue(maxsize=16)
        self._held = np.zeros((0, board.input_channels), np.int16)
        self._missed = self._owed = 0
        headerless = self.is_pipe or is_raw_name(path)
        raw = PcmFormat(raw_rate, board.input_channels) if headerless else None
        # A pipe may keep us waiting even to open it; a bad file should be refused at once.
        reader = None if self.is_pipe else AudioReader(path, raw=raw)
        if reader:
            check_channels(reader, channel=channel, channels=board.input_channels)
        self._filler = threading.Thread(
            target=self._fill, args=(reader, path, raw, channel), daemon=True
        )
        self._filler.start()

    def _fill(
        self, reader: AudioReader | None, path: str, raw: PcmFormat | None, channel: int | None
    ) -> None:
        try:
            with reader or AudioReader(path, raw=raw) as audio:
                for block in modem_samples(
                    audio,
                    rate=self.board.sample_rate,
                    channels=self.board.input_channels,
                    weakest=self.board.core.modem.weakest_level,
                    channel=channel,
                    live=True,
                ):
                    self._blocks.put(block)
        except AudioError as error:
            _log.warning("%s; the input is silent from here", error)

    def take(self, count: int) -> NDArray[np.int16]:
        """The samples for the next `count` sample periods."""
        board, ended = self.board, not self._filler.is_alive()
        most = count
        if self.is_pipe:
            most = min(round(count * _CATCH_UP) + self._owed, count * _HURRY)
        while len(self._held) < most and not self._blocks.empty():
            self._held = np.concatenate([self._held, self._blocks.get()])
        samples, self._held = self._held[:most], self._held[most:]
        most_owed = round(_PATIENCE_IN_SIGNAL * board.sample_rate)
        self._owed = min(max(0, self._owed + count - len(samples)), most_owed)
        self._missed = 0 if len(samples) else self._missed + count
        patience = _PATIENCE_IN_SIGNAL if board["carrier"] and board["idle"] else _PATIENCE
        if self._missed > (0 if ended else patience * board.sample_rate):
            return np.zeros((count, board.input_channels), np.int16)
        return samples
