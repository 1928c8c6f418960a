"""Whole frames from several sources, in turn."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import FRAME_BYTE, transfer

__all__ = ["FrameArbiter"]


class FrameArbiter(wiring.Component):
    """Frames from the `count` streams of `i` to `o`, never mixed; `owner` is the one being served.

    While any has a frame, it moves on in each clock in which the present one has none under way.
    """

    def __init__(self, count: int) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(FRAME_BYTE)).array(count),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "owner": Out(range(count)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for index, source in enumerate(self.i):
            with m.If(self.owner == index):
                wiring.connect(m, wiring.flipped(source), wiring.flipped(self.o))
        inside = Signal()
        with m.If(transfer(self.o)):
            m.d.sync += inside.eq(~self.o.payload.last)
        with m.If(~inside & ~self.o.valid & Cat(source.valid for source in self.i).any()):
            m.d.sync += self.owner.eq(Mux(self.owner == len(self.i) - 1, 0, self.owner + 1))
        return m
