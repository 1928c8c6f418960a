"""Where the frames of every lane and framing merge."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ...sequencer.language import memory, pulse, send, variable
from ..base import Framing, Kind
from ..hdlc.decoder import MIN_FRAME
from ..merge import SAME_FRAME_BITS
from .job import Job, Stage
from .tape import Tape

__all__: list[str] = []

LAST = 0x100  # of a `FRAME_BYTE`
# Longer than a lane that succeeds can lag, and over before the next frame can be recognised.
_LOST_AFTER_BITS = 56
_PULSE_GAP = 22  # turns of an empty loop


class Outlet(wiring.Component):
    """Routines that give `framing` each frame once, and count those beyond repair.

    A frame is a copy if it has the content of the last one, and that came out while this one was
    on the air or as it ended. `bit` pulses once for each bit time, and `age` counts those since.
    """

    def __init__(self, framing: Framing, tape: Tape, job: Job, *, max_frame: int) -> None:
        self._framing, self._tape, self._job, self._max_frame = framing, tape, job, max_frame
        self._latest = variable()
        self._restart = Signal()
        self.age = Signal(13, init=4096)
        super().__init__({"bit": In(1)})

    def deliver(self, at: int, length: int, check: int, kind: int) -> None:
        """Offer `length` bytes from `at`. Frames with the same content have the same `check`."""
        window = SAME_FRAME_BITS
        if kind == Kind.FX25:
            window = self._tape.position - self._job.start
        if length < MIN_FRAME or (check == self._latest and self.age < window):
            return
        self._latest = check
        pulse(self._restart)
        if length > self._max_frame:
            pulse(self._framing.events.heard_too_long)
            return
        corrected = 0
        if kind != Kind.HDLC:
            corrected = self._job.corrected
        self._framing.record.kind = kind
        self._framing.record.corrected = corrected
        pulse(self._framing.accepted)
        for _ in range(length - 1):
            send(self._framing.o, memory.take(at))
        send(self._framing.o, memory[at] | LAST)
        if corrected:
            pulse(self._framing.events.frames_corrected)
        for _ in range(corrected):
            pulse(self._framing.events.bytes_corrected)
            for _ in range(_PULSE_GAP):
                pass

    def give_up(self) -> None:
        """This lane cannot mend its job's frame."""
        self._job.stage = Stage.LOST
        self._job.due = self._tape.position + _LOST_AFTER_BITS

    def count_lost(self) -> None:
        self._job.stage = Stage.NONE
        if self.age > self._tape.position - self._job.start:
            self._latest = ~self._latest
            pulse(self._restart)
            pulse(self._framing.events.beyond_repair)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        with m.If(self._restart):
            m.d.sync += self.age.eq(0)
        with m.Elif(self.bit & ~self.age[-1]):
            m.d.sync += self.age.eq(self.age + 1)
        return m
