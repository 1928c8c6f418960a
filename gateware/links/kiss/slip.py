"""SLIP framing, as KISS uses it."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import FRAME_BYTE, transfer

__all__ = ["FEND", "FESC", "SLIP_EVENT", "TFEND", "TFESC", "SlipDecoder", "SlipEncoder"]

FEND, FESC, TFEND, TFESC = 0xC0, 0xDB, 0xDC, 0xDD

#: A byte of a frame or, with `end`, a FEND.
SLIP_EVENT = data.StructLayout({"data": 8, "end": 1})


class SlipDecoder(wiring.Component):
    """Serial bytes on `i` to a `SLIP_EVENT` on `o`, with no latency.

    After reset or `hunt`, everything before the next FEND is skipped. After FESC, any byte but
    TFEND and TFESC stands for itself, and FEND still ends the frame.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(8)), "hunt": In(1), "o": Out(stream.Signature(SLIP_EVENT))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        hunting, escaped = Signal(init=1), Signal()
        byte, event = self.i.payload, self.o.payload
        escapes = (byte == FESC) & ~escaped
        m.d.comb += [
            event.end.eq(byte == FEND),
            event.data.eq(byte),
            self.o.valid.eq(self.i.valid & ~hunting & ~escapes),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(escaped & byte.matches(TFEND, TFESC)):
            m.d.comb += event.data.eq(Mux(byte[0], FESC, FEND))
        with m.If(transfer(self.i)):
            m.d.sync += [escaped.eq(escapes), hunting.eq(hunting & ~event.end)]
        with m.If(self.hunt):
            m.d.sync += hunting.eq(1)
        return m


class SlipEncoder(wiring.Component):
    """Frames on `i` to serial bytes on `o`, escaped, with a FEND before and after each."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(FRAME_BYTE)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte, escaped = self.i.payload.data, Signal()
        m.d.comb += [self.o.payload.eq(FEND), self.o.valid.eq(self.i.valid)]
        with m.FSM():
            with m.State("open"), m.If(transfer(self.o)):
                m.next = "data"
            with m.State("data"):
                escapes = byte.matches(FEND, FESC) & ~escaped
                m.d.comb += [
                    self.o.payload.eq(Mux(escaped, Mux(byte[0], TFESC, TFEND), byte)),
                    self.i.ready.eq(self.o.ready & ~escapes),
                ]
                with m.If(escapes):
                    m.d.comb += self.o.payload.eq(FESC)
                with m.If(transfer(self.o)):
                    m.d.sync += escaped.eq(escapes)
                with m.If(transfer(self.i) & self.i.payload.last):
                    m.next = "close"
            with m.State("close"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "open"
        return m
