"""Software flow control."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

__all__ = ["DLE", "XOFF", "XON", "XonXoff"]

DLE, XON, XOFF = 0x10, 0x11, 0x13
_ESCAPE_MASK = 0x40


class XonXoff(wiring.Component):
    """Bytes from `i` to `o`, with XOFF put in when `congested` rises and XON when it falls.

    XON is also the first byte after reset, to free a host that was left paused. So that data cannot
    pause the host, 10, 11 and 13 (hex) leave as DLE followed by 50, 51 and 53. One clock's latency.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(8)), "congested": In(1), "o": Out(stream.Signature(8))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        paused, escaped = Signal(init=1), Signal()
        byte = self.i.payload
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Elif(paused != self.congested):
            m.d.sync += [
                self.o.payload.eq(Mux(paused, XON, XOFF)),
                self.o.valid.eq(1),
                paused.eq(self.congested),
            ]
        with m.Elif(self.i.valid & byte.matches(DLE, XON, XOFF) & ~escaped):
            m.d.sync += [self.o.payload.eq(DLE), self.o.valid.eq(1), escaped.eq(1)]
        with m.Elif(self.i.valid):
            m.d.comb += self.i.ready.eq(1)
            m.d.sync += [
                self.o.payload.eq(byte | Mux(escaped, _ESCAPE_MASK, 0)),
                self.o.valid.eq(1),
                escaped.eq(0),
            ]
        return m
