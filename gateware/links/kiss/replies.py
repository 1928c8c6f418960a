"""Frames for the host: those received, and acknowledgements."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import FRAME_BYTE, transfer
from .checksum import smack_checksum
from .parser import QUEUE_ENTRY
from .protocol import Command

__all__ = ["Acknowledger", "DataWrapper"]


class DataWrapper(wiring.Component):
    """Frames on `i` to KISS data frames on `o`; with a SMACK checksum if `smack` is high."""

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(FRAME_BYTE)),
                "smack": In(1),
                "o": Out(stream.Signature(FRAME_BYTE)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte, checked, idle = self.o.payload, Signal(), Signal()
        checksum = smack_checksum(m, byte.data, step=transfer(self.o), clear=idle)
        with m.FSM():
            with m.State("idle"):
                m.d.comb += idle.eq(1)
                m.d.sync += checked.eq(self.smack)
                with m.If(self.i.valid):
                    m.next = "type"
            with m.State("type"):
                m.d.comb += [
                    self.o.valid.eq(1),
                    byte.data.eq(Mux(checked, Command.SMACK, Command.DATA)),
                ]
                with m.If(self.o.ready):
                    m.next = "data"
            with m.State("data"):
                wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
                m.d.comb += byte.last.eq(self.i.payload.last & ~checked)
                with m.If(transfer(self.o) & byte.last):
                    m.next = "idle"
                with m.Elif(transfer(self.o) & self.i.payload.last):
                    m.next = "low"
            # Fed its own low byte, the register just shifts the high one down.
            for state, following in (("low", "high"), ("high", "idle")):
                with m.State(state):
                    m.d.comb += [
                        self.o.valid.eq(1),
                        byte.data.eq(checksum[:8]),
                        byte.last.eq(state == "high"),
                    ]
                    with m.If(self.o.ready):
                        m.next = following
        return m


class Acknowledger(wiring.Component):
    """Pass the frames of a queue from `i` to `o`, less their tags, with no latency.

    When a tagged frame has been `sent`, its ACKMODE answer appears on `reply`. The next frame
    waits for that, and its tag for `in_frame` to fall. A frame that is `lost` gets no answer.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(QUEUE_ENTRY)),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "in_frame": In(1),
                "sent": In(1),
                "lost": In(1),
                "reply": Out(stream.Signature(FRAME_BYTE)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        entry = self.i.payload
        identifier, wanted, index = Signal(16), Signal(), Signal(range(3))
        m.d.comb += [
            self.o.payload.data.eq(entry.data),
            self.o.payload.last.eq(entry.last),
            self.o.valid.eq(self.i.valid & ~entry.tag & ~self.reply.valid),
            self.i.ready.eq(~self.reply.valid & Mux(entry.tag, ~self.in_frame, self.o.ready)),
            self.reply.payload.data.eq(Mux(index == 0, Command.ACKMODE, identifier[:8])),
            self.reply.payload.last.eq(index == 2),
        ]
        takes_tag = transfer(self.i) & entry.tag
        with m.If(takes_tag | (transfer(self.reply) & (index != 0))):
            m.d.sync += identifier.eq(Cat(identifier[8:], entry.data))
        with m.If(takes_tag):
            m.d.sync += wanted.eq(1)
        with m.If(self.lost):
            m.d.sync += wanted.eq(0)
        with m.If(self.sent & wanted):
            m.d.sync += [wanted.eq(0), self.reply.valid.eq(1), index.eq(0)]
        with m.If(transfer(self.reply)):
            m.d.sync += [index.eq(index + 1), self.reply.valid.eq(~self.reply.payload.last)]
        return m
