"""`--framing hdlc`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ...design import Design
from ...modems.base import Modem
from ...modems.scrambled import Scrambled
from ..base import Framing
from .encoder import HdlcEncoder, most_hdlc_bits
from .receiver import HdlcReceiver

__all__: list[str] = []


class HdlcFraming(Framing):
    """`HdlcEncoder` and `HdlcReceiver`, which also hears intact IL2P if the modem carries it."""

    summary = "plain AX.25, with no error correction"

    def __init__(self, design: Design, modem: Modem) -> None:
        self._receiver = HdlcReceiver(
            lanes=modem.lanes,
            max_frame=design.max_frame,
            il2p=modem.carries_il2p,
            scrambler_tap=modem.scrambler_tap,
        )
        super().__init__(design, modem)
        self._raw = self.line.raw if isinstance(modem, Scrambled) else self.line.rx.payload.level

    def most_bits(self, length: int) -> float:
        return most_hdlc_bits(length)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.encoder = encoder = HdlcEncoder()
        m.submodules.receiver = receiver = self._receiver
        wiring.connect(m, wiring.flipped(self.i), encoder.i)
        self.send_levels(m, encoder.o)
        self.run_tasks(m)
        wiring.connect(m, wiring.flipped(self.line.rx), receiver.i)
        wiring.connect(m, receiver.o, wiring.flipped(self.o))
        m.d.comb += [
            encoder.key.eq(self.key),
            encoder.send.eq(self.send),
            self.pending.eq(self.waiting),
            self.in_frame.eq(encoder.in_frame),
            self.holding.eq(encoder.in_frame),
            self.sent.eq(encoder.sent),
            self.busy.eq(encoder.busy),
            receiver.raw.eq(self._raw),
            self.accepted.eq(receiver.accepted),
            self.early.eq(receiver.early),
            self.record.kind.eq(receiver.kind),
            self.events.heard_too_long.eq(receiver.too_long),
        ]
        return m
