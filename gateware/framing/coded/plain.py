"""HDLC as routines, for plain frames and for those inside FX.25."""

from ...coding.stuffing import FLAG
from ...sequencer import Sequencer
from ...sequencer.language import lane_variable, memory, pulse, variable
from ..base import Framing, Kind
from ..hdlc.decoder import FCS_BYTES, FCS_POLYNOMIAL, FCS_RESIDUE, FCS_START
from ..merge import EARLY_BYTE
from .job import Job, Stage
from .outlet import Outlet

__all__: list[str] = []

LANE_BUFFER = 2048


def fcs_step(fcs: int, byte: int) -> int:
    fcs ^= byte
    for _ in range(8):
        low = fcs & 1
        fcs >>= 1
        if low:
            fcs ^= FCS_POLYNOMIAL
    return fcs


def fcs_of(at: int, length: int) -> int:
    fcs = FCS_START
    for _ in range(length):
        fcs = fcs_step(fcs, memory.take(at))
    return ~fcs


class Deframer:
    """Finds each lane's frames, in its `buffer`. `replays` is set while the bits are old ones."""

    def __init__(
        self, sequencer: Sequencer, framing: Framing, job: Job, outlet: Outlet, *, lanes: int
    ) -> None:
        self._framing, self._job, self._outlet = framing, job, outlet
        first = sequencer.allocate(lanes * LANE_BUFFER)
        self.buffer = lane_variable(lambda lane: first + lane * LANE_BUFFER)
        self.replays = variable()
        self._ones, self._byte, self._length = lane_variable(), lane_variable(), lane_variable()
        self._weight = lane_variable()  # of the next bit; zero outside a frame
        # The FCS register, and as it was one and two bytes ago.
        self._fcs, self._older, self._oldest = lane_variable(), lane_variable(), lane_variable()

    def hear(self, bit: int) -> None:
        if self._ones >= 5:
            self._end_run(bit)
            return
        if bit:
            self._byte |= self._weight
            self._ones += 1
        else:
            self._ones = 0
        self._weight += self._weight
        if self._weight & 0x100:
            self._store()

    def keep_below(self, offset: int) -> None:
        """Give up a frame that has come as far as `offset` in the buffer."""
        if self._length >= offset:
            self._weight = 0

    def _store(self) -> None:
        memory[(self._length & LANE_BUFFER - 1) + self.buffer] = self._byte
        self._oldest = self._older
        self._older = self._fcs
        self._fcs = fcs_step(self._fcs, self._byte)
        self._byte = 0
        self._weight = 1
        self._length += 1
        if self._length == EARLY_BYTE and not self.replays:
            pulse(self._framing.early)

    def _end_run(self, bit: int) -> None:
        if bit:
            if self._ones != 5:
                self._weight = 0
            self._ones += 1
            return
        if self._ones == 6:
            # A flag's first six bits were taken for data.
            if self._weight == 1 << 6 and self._fcs == FCS_RESIDUE:
                kind = Kind.HDLC
                if self._job.stage == Stage.FX25_BLOCK:
                    kind = Kind.FX25
                    self._job.stage = Stage.NONE
                self._outlet.deliver(self.buffer, self._length - FCS_BYTES, self._oldest, kind)
            self._fcs = FCS_START
            self._weight = 1
            self._byte = self._length = 0
        self._ones = 0


class Framer:
    """Writes bits from the address `buffer`, lowest first. `bits` counts them."""

    def __init__(self, buffer: int) -> None:
        self.buffer = buffer
        self.bits, self._at, self._weight = variable(), variable(), variable()

    def rewind(self) -> None:
        self.bits = self._weight = 0
        self._at = self.buffer - 1

    def put(self, word: int, count: int) -> None:
        """The low `count` bits of `word`."""
        for _ in range(count):
            if not self._weight & 0xFF:
                self._weight = 1
                self._at += 1
                memory[self._at] = 0
            if word & 1:
                memory[self._at] |= self._weight
            word >>= 1
            self._weight += self._weight
            self.bits += 1

    def put_flag(self) -> None:
        self.put(FLAG, 8)

    def put_frame(self, at: int, length: int) -> None:
        """The frame and its FCS, stuffed. The two bytes after it are overwritten."""
        fcs = fcs_of(at, length)
        end = at + length
        memory.put(end, fcs)
        memory.put(end, fcs >> 8)
        ones = 0
        while at != end:
            byte = memory.take(at)
            for _ in range(8):
                self.put(byte, 1)
                ones = ones + 1 & -(byte & 1)
                if ones == 5:
                    ones = 0
                    self.put(0, 1)
                byte >>= 1
