"""The two tasks of a coded framing: one for each bit heard, one for each frame to send."""

from dataclasses import dataclass

from amaranth import Module, Signal, Value

from ...sequencer.language import lane_memory, memory, pulse, receive
from ..base import Framing, Kind
from ..fx25 import Fx25Receiver, Fx25Sender
from ..il2p.receiver import Il2pReceiver
from ..il2p.sender import Il2pSender
from .bit_queue import BitQueue
from .job import Job, Stage
from .outlet import LAST, Outlet
from .plain import Deframer, Framer
from .player import Player
from .tape import Tape

__all__: list[str] = []


@dataclass(eq=False)
class Listener:
    """Shows a bit to every framing, and finishes whatever ends there before it takes the next.

    Frames therefore come out in the order in which they ended on the air, however long one takes.
    If the queue is about to overflow, blocks are given up, so that no bit is lost uncounted.
    """

    queue: BitQueue
    tape: Tape
    job: Job
    outlet: Outlet
    deframer: Deframer
    fx25: Fx25Receiver
    il2p: Il2pReceiver

    def __post_init__(self) -> None:
        self.wanted: Value = self.queue.valid

    def run(self) -> None:
        lane_memory.put(self.tape.position, self.tape.entry)
        self.deframer.hear(self.queue.bit)
        self.fx25.hear(self.queue.bit)
        self.il2p.hear(self.queue.level)
        while self.job.stage and self.tape.position >= self.job.due:
            if self.job.stage == Stage.LOST:
                self.outlet.count_lost()
            elif self.job.stage == Stage.IL2P_CRC:
                self.il2p.finish()
            elif self.queue.behind:
                self.outlet.give_up()
            elif self.job.stage == Stage.FX25_BLOCK:
                self.fx25.mend()
            else:
                self.il2p.mend_block()
        pulse(self.queue.advance)


@dataclass(eq=False)
class Preparer:
    """Takes a frame into the memory at `frame`, and loads the player with its bits.

    `sends` is the `Kind` to send. A sender that is None is left out of the program.
    """

    framing: Framing
    player: Player
    frame: int
    sends: Value
    framer: Framer | None
    fx25: Fx25Sender | None
    il2p: Il2pSender | None

    def __post_init__(self) -> None:
        self.wanted: Value = Signal()

    def watch(self, m: Module) -> None:
        """`wanted` is a register: through gates, it would start the design's slowest path."""
        m.d.sync += self.wanted.eq(self.framing.i.valid & ~self.player.loaded)

    def run(self) -> None:
        end = self.frame
        while True:
            entry = receive(self.framing.i)
            memory.put(end, entry)
            if entry & LAST:
                break
        bits = self._prepare(end - self.frame)
        if bits:
            self.player.length = bits
            pulse(self.player.load)
        else:
            pulse(self.framing.events.refused)

    def _prepare(self, length: int) -> int:
        if self.il2p is not None and (self.framer is None or self.sends >= Kind.IL2P):
            return self.il2p.prepare(self.frame, length)
        if self.fx25 is not None and self.sends == Kind.FX25:
            bits = self.fx25.prepare(self.frame, length)
            if bits:
                return bits
        if self.framer is not None:
            self.framer.rewind()
            self.framer.put_frame(self.frame, length)
            return self.framer.bits
        return 0
