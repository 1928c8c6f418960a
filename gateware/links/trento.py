"""`--link trento`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ..coding.burst import BurstDeserializer, BurstSerializer
from ..design import Design
from ..modems.base import Modem
from ..station.queue import ByteQueue
from ..timing import Timeout
from .base import Link

__all__ = ["TrentoLink"]

_GAP_BITS = 4  # long enough for the original's DET to fall
_BURST_BITS = 17
_INCOMING_DEPTH = 256


class TrentoLink(Link):
    """The original's format: one byte to a burst, full duplex, with no check.

    Unlike the original it queues what is typed, and leaves the gap between bursts by itself.
    """

    summary = "the Trento report's format: one byte a burst"
    default_serial_baud = 9600

    def __init__(self, design: Design, modem: Modem) -> None:
        if design.modem != "trento":
            raise ValueError(
                f"The trento link's bursts are too short for the {design.modem} modem to lock to; "
                "use --modem trento, or another link"
            )
        self._outgoing = ByteQueue(depth=design.buffer)
        self._gap = Timeout(round(_GAP_BITS * modem.sample_rate / modem.baud))
        super().__init__(design, modem, host_rate=modem.rx_baud / _BURST_BITS)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.outgoing = outgoing = self._outgoing
        m.submodules.gap = gap = self._gap
        m.submodules.serializer = serializer = BurstSerializer()
        m.submodules.deserializer = deserializer = BurstDeserializer()
        m.submodules.incoming = incoming = ByteQueue(depth=_INCOMING_DEPTH)
        wiring.connect(m, wiring.flipped(self.from_host), outgoing.i)
        wiring.connect(m, serializer.o, wiring.flipped(self.line.tx))
        wiring.connect(m, deserializer.o, incoming.i)
        wiring.connect(m, incoming.o, wiring.flipped(self.to_host))
        busy = self.line.tx.valid | self.line.sending
        may_start = gap.expired & ~self.keyed
        m.d.comb += [
            gap.tick.eq(self.tick),
            gap.restart.eq(busy),
            serializer.i.payload.eq(outgoing.o.payload),
            serializer.i.valid.eq(outgoing.o.valid & may_start),
            outgoing.o.ready.eq(serializer.i.ready & may_start),
            deserializer.i.payload.eq(self.line.rx.payload.level),
            deserializer.i.valid.eq(self.line.rx.valid),
            self.line.rx.ready.eq(deserializer.i.ready),
            deserializer.carrier.eq(self.line.carrier),
            self.duplex.eq(1),
            self.congested.eq(outgoing.congested),
            self.dropped.eq(outgoing.dropped | incoming.dropped),
            self.idle.eq(outgoing.empty & ~busy),
        ]
        return m
