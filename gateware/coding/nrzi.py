"""NRZI: a zero is a change of line level, a one is none."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import transfer

__all__ = ["NrziDecoder", "NrziEncoder"]


class NrziEncoder(wiring.Component):
    """Bits on `i` to line levels on `o`, with no latency.

    The level before the first bit is mark (1), and `restart` makes it so again.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(1)), "o": Out(stream.Signature(1)), "restart": In(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        level = Signal(init=1)
        m.d.comb += [
            self.o.payload.eq(level == self.i.payload),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(transfer(self.o)):
            m.d.sync += level.eq(self.o.payload)
        with m.Elif(self.restart):
            m.d.sync += level.eq(1)
        return m


class NrziDecoder(wiring.Component):
    """Line levels on `i` to bits on `o`, with no latency. Either polarity gives the same bits."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(1)), "o": Out(stream.Signature(1))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        level = Signal(init=1)
        m.d.comb += [
            self.o.payload.eq(level == self.i.payload),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += level.eq(self.i.payload)
        return m
