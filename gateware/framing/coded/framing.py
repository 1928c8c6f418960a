"""`--framing fx25`, `il2p` and `il2p-crc`."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from amaranth import Array, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ...coding.nrzi import NrziEncoder
from ...coding.reed_solomon import ReedSolomon
from ...coding.stuffing import FLAG
from ...design import Design
from ...modems.base import Modem
from ...ports import transfer
from ...timing import CLOCK_HZ
from .. import fx25
from ..base import Framing, Kind
from ..hdlc.decoder import FCS_BYTES
from ..hdlc.encoder import most_hdlc_bits
from ..il2p.format import MOST_PAYLOAD
from ..il2p.header import Header
from ..il2p.receiver import Il2pReceiver
from ..il2p.sender import Il2pSender, most_il2p_bits
from .bit_queue import BitQueue
from .job import Job
from .outlet import Outlet
from .plain import LANE_BUFFER, Deframer, Framer
from .player import FILL_BITS, Player
from .tape import Tape
from .tasks import Listener, Preparer

__all__: list[str] = []


class Effort(NamedTuple):
    """How far the confidence values are used."""

    erases: int  # a block's weakest bytes, if it has no more check bytes than this
    header_flips: int  # how many of an IL2P header's weakest bits are searched


#: By the clocks that each needs for a bit of a lane, as the `coding-load` benchmark measures them.
#: The first two keep up with the costliest frames back to back. The last does so only from 330;
#: below that, a long run of badly damaged frames has some given up and counted.
EFFORTS = {850: Effort(64, 8), 550: Effort(16, 8), 200: Effort(0, 0)}

_MOST_PREPARING = 0.5  # seconds that a frame can wait for the sequencer, inside a transmission


def _effort_for(modem: Modem) -> Effort:
    for clocks, effort in EFFORTS.items():
        fastest = CLOCK_HZ / (clocks * modem.lanes)
        if modem.rx_baud <= fastest:
            return effort
    raise ValueError(
        f"Error correction cannot keep up with {modem.rx_baud:.10g} baud; "
        f"use --baud {int(fastest)} or less, or --framing hdlc"
    )


class CodedFraming(Framing):
    """Hears plain AX.25, FX.25 and IL2P at once, and corrects what it can.

    It sends any of `kinds`: the one on `sends`, and IL2P on the modem's line number `il2p_line`.
    Those may change only while `holding` and `busy` are low. A frame is taken and encoded before
    the channel is asked for, and the next when it has been sent. `effort` is the most that there is
    time for at the modem's rate, unless it is given; a rate too high for any raises ValueError.
    """

    summary = "several framings"
    kinds: ClassVar[tuple[Kind, ...]]

    def __init__(
        self, design: Design, modem: Modem, kinds: Sequence[Kind] = (), effort: Effort | None = None
    ) -> None:
        self._kinds = tuple(kinds or self.kinds)
        self._modem = modem
        self.effort = effort or _effort_for(modem)
        if self._kinds[0] >= Kind.IL2P:
            self.longest = MOST_PAYLOAD
        choices = {"sends": In(2, init=self._kinds[0]), "il2p_line": In(range(len(modem.il2p)))}
        super().__init__(design, modem, choices)
        # The player's port comes first, since it cannot wait long for the memory.
        self._player = Player(self.sequencer, most_bits=int(self._frame_bits(LANE_BUFFER)))
        self._queue = BitQueue(self.sequencer, lanes=modem.lanes, scrambler_tap=modem.scrambler_tap)
        self._add_tasks(design, modem)

    def _add_tasks(self, design: Design, modem: Modem) -> None:
        sequencer, lanes, erases = self.sequencer, modem.lanes, self.effort.erases
        with_crc = self.sends == Kind.IL2P_CRC
        frame = sequencer.allocate(LANE_BUFFER + FCS_BYTES)
        code, job = ReedSolomon(sequencer), Job()
        tape = Tape(sequencer, self._queue, code, lanes=lanes)
        self._outlet = outlet = Outlet(self, tape, job, max_frame=design.max_frame)
        deframer = Deframer(sequencer, self, job, outlet, lanes=lanes)
        header = Header(sequencer, code.block)
        shared = code, tape, job, outlet, deframer
        il2p = Il2pReceiver(
            sequencer,
            *shared,
            header,
            lines=modem.il2p,
            expects_crc=with_crc,
            early=self.early,
            erases=erases > 0,
            flips=self.effort.header_flips,
        )
        receivers = deframer, fx25.Fx25Receiver(*shared, erases=erases), il2p
        sequencer.add(Listener(self._queue, tape, job, outlet, *receivers))

        framer = Framer(self._player.buffer)
        fx25_sender = fx25.Fx25Sender(code, framer, check_bytes=design.check_bytes)
        il2p_sender = Il2pSender(
            code, header, framer.buffer, lines=modem.il2p, line=self.il2p_line, adds_crc=with_crc
        )
        self._preparer = Preparer(
            self,
            self._player,
            frame,
            self.sends,
            framer if min(self._kinds) < Kind.IL2P else None,
            fx25_sender if Kind.FX25 in self._kinds else None,
            il2p_sender if max(self._kinds) >= Kind.IL2P else None,
        )
        sequencer.add(self._preparer)

    def _frame_bits(self, length: int) -> float:
        plain = most_hdlc_bits(length)
        bits = {Kind.HDLC: plain, Kind.FX25: max(plain, fx25.MOST_BITS)}
        return max(bits.get(kind, most_il2p_bits(length)) for kind in self._kinds)

    def most_bits(self, length: int) -> float:
        return self._frame_bits(length) + 3 * FILL_BITS + _MOST_PREPARING * self._modem.baud

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.queue = queue = self._queue
        m.submodules.outlet = self._outlet
        self.run_tasks(m)
        self._preparer.watch(m)
        wiring.connect(m, wiring.flipped(self.line.rx), queue.i)
        m.d.comb += [
            queue.confidence.eq(self.line.confidence),
            self.sequencer.lane.eq(queue.lane),
            self._outlet.bit.eq(queue.advance & (queue.lane == 0)),
        ]
        self._send(m)
        return m

    def _send(self, m: Module) -> None:
        m.submodules.player = player = self._player
        m.submodules.nrzi = nrzi = NrziEncoder()
        wiring.connect(m, player.o, nrzi.i)
        self.send_levels(m, nrzi.o)
        is_il2p = Signal()
        preamble = Value.cast(Array(line.preamble for line in self._modem.il2p)[self.il2p_line])
        with m.If(is_il2p & ~self.tone.valid):
            m.d.comb += self.line.tx.payload.eq(player.o.payload)
        with m.If(self.sent | self.events.refused):
            m.d.sync += self.holding.eq(0)
        with m.Elif(transfer(self.i)):
            m.d.sync += self.holding.eq(1)
        m.d.comb += [
            is_il2p.eq(self.sends >= Kind.IL2P),
            player.top_first.eq(is_il2p),
            player.fill.eq(Mux(is_il2p, preamble, FLAG)),
            player.key.eq(self.key),
            player.send.eq(self.send),
            self.pending.eq(player.loaded & ~player.in_frame),
            self.in_frame.eq(player.in_frame | ((self.waiting | self.holding) & ~player.loaded)),
            self.sent.eq(player.sent),
            self.busy.eq(player.busy),
        ]


class Fx25Framing(CodedFraming):
    summary = "AX.25 with check bytes that plain receivers ignore"
    options = ("check_bytes",)
    kinds = (Kind.FX25,)


class Il2pFraming(CodedFraming):
    summary = "IL2P, as Dire Wolf sends it"
    kinds = (Kind.IL2P,)


class Il2pCrcFraming(CodedFraming):
    summary = "IL2P with a trailing CRC, as a NinoTNC sends it"
    kinds = (Kind.IL2P_CRC,)
