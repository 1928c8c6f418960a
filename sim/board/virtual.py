"""The compiled gateware as a board that runs in real time."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from gateware.timing import CLOCK_HZ

from ..audio.conditioning import to_samples
from ..audio.live import LiveAudio
from ..models.chips.sa818 import Sa818Model
from .core import CoreSimulation
from .endpoints import Endpoints
from .radio import AttachedRadio

__all__ = ["VirtualBoard", "run_boards"]

_log = logging.getLogger(__name__)

_STEP = 0.01  # seconds
_MOST_LAG = 1.0  # seconds
_SETTLE = 0.5  # seconds for a new client to flush its port
_PATH_GAIN = 0.5  # leaves room for the noise
_TRANSMIT_POWER = 0.7**2 / 2

_Samples = NDArray[np.int16]


class VirtualBoard:
    """`core` behind the serial port of `endpoints`. It hears silence until told otherwise.

    Bytes enter at the serial port's pace. As on a real board, only a design with flow control
    makes the host wait; another drops what does not fit. Between steps, `core` may be replaced by
    another with the same audio ports and rate. A radio port has an SA818 on its UART.
    """

    def __init__(self, core: CoreSimulation, endpoints: Endpoints) -> None:
        self.core, self.endpoints = core, endpoints
        self.step_samples = round(_STEP * core.sample_rate)
        self.sent = np.zeros((self.step_samples, core.output_channels), np.int16)
        self._silence = np.zeros((self.step_samples, core.input_channels), np.int16)
        self.listen: Callable[[], _Samples] = lambda: self._silence
        self._byte_credit = 0.0
        self._sa818 = Sa818Model()
        self._radio: AttachedRadio | None = None
        self._looped = self._dropping = False

    def hear_itself(self) -> None:
        if not self.core.core.modem.hears_itself:
            raise ValueError("This modem does not receive the signal that it sends; try --pair")
        self._looped = True
        self.listen = lambda: self.sent

    def hear_board(self, other: "VirtualBoard", *, eb_n0_db: float, seed: int) -> None:
        """Hear `other` in white noise."""
        if other.sent.shape != self._silence.shape:
            raise ValueError("This modem's output needs a radio before its input can take it")
        rng = np.random.default_rng(seed)
        bit_samples = self.core.sample_rate / other.core.core.modem.baud
        power = _TRANSMIT_POWER * _PATH_GAIN**2
        noise = math.sqrt(power * bit_samples / 2 / 10 ** (eb_n0_db / 10))
        self.listen = lambda: to_samples(
            other.sent * (_PATH_GAIN / 32768) + rng.normal(0, noise, other.sent.shape)
        )

    def hear_audio(self, audio: LiveAudio) -> None:
        """A file starts just after the first client has come, so that none of it is missed."""
        waits = 0 if audio.is_pipe else round(_SETTLE / _STEP)

        def listen() -> _Samples:
            nonlocal waits
            if not waits:
                audio.board = self.core
                return audio.take(self.step_samples)
            waits -= self.endpoints.attended
            return self._silence

        self.listen = listen

    def step(self, heard: _Samples) -> None:
        core, design = self.core, self.core.design
        assert design.serial_baud
        self._byte_credit = self._byte_credit % 1 + design.serial_baud / 10 * _STEP
        room = int(self._byte_credit)
        if design.flow != "none":
            room = 0 if core["congested"] else min(room, design.buffer // 8)
        dropped = core["dropped"]
        core.simulation.set("force_duplex", self._looped)
        self.sent = core.step(
            audio=heard, host=self.endpoints.read(room), samples=self.step_samples
        )
        if self.endpoints.broke_off:
            for level in (1, 0):
                core.simulation.set("serial_error", level)
                core.simulation.run(1)
        if design.radio_port:
            self._run_radio()
        self.endpoints.write(core.received().host_bytes)
        if core["dropped"] != dropped and not self._dropping:
            _log.warning("The board is dropping %s from the host", core.core.link.drops)
        self._dropping = (self._dropping or core["dropped"] != dropped) and not core["idle"]

    def _run_radio(self) -> None:
        simulation = self.core.simulation
        if self._radio is None or self._radio.simulation is not simulation:
            self._radio = AttachedRadio(simulation, self._sa818)
        # Its UART counts clocks, of which a step skips most.
        if self._radio.poll():
            simulation.run(round(_STEP * CLOCK_HZ))


def run_boards(boards: Sequence[VirtualBoard], *, until: Callable[[], bool]) -> Iterator[_Samples]:
    """Run `boards` in step with the wall clock, and give the first one's audio."""
    due, warned = time.monotonic(), False
    with ThreadPoolExecutor(len(boards)) as pool:
        while not until():
            heard = [board.listen() for board in boards]
            list(pool.map(VirtualBoard.step, boards, heard))
            yield boards[0].sent
            due += _STEP
            ahead = due - time.monotonic()
            if ahead > 0:
                time.sleep(ahead)
            elif ahead < -_MOST_LAG:
                if not warned:
                    _log.warning("This machine is not keeping up; the board's time runs slow")
                due, warned = time.monotonic(), True
