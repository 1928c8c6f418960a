"""Decisions to bits, each with its confidence."""

from amaranth import Array, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import CONFIDENCE, transfer
from .gain import WEIGHT
from .loops import DECISION, margin_of

__all__: list[str] = []

SOFT_BIT = data.StructLayout({"level": 1, "confidence": CONFIDENCE})


class Demapper(wiring.Component):
    """Each decision on `i`, for a symbol of `weight`, as a bit on `o`, or two with `quadrature`.

    A step lies between two symbols. It is one too few if this symbol was really further ahead, or
    the one before was further behind, and that changes one bit of the two. So each bit gets the
    lesser of two margins, and a doubtful symbol marks just the two bits that it would spoil.
    No latency.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "quadrature": In(1),
                "weight": In(WEIGHT),
                "i": In(stream.Signature(DECISION)),
                "o": Out(stream.Signature(SOFT_BIT)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        decision, second = self.i.payload, Signal()
        # The margin to the further border hardly depends on the error.
        further = Array(margin_of(2, weight, -0.25) for weight in range(2**WEIGHT.width))
        far = Mux(self.quadrature, further[self.weight], decision.margin)
        ahead, behind, last_ahead, last_behind = (Signal(CONFIDENCE) for _ in range(4))
        odd, reversed_ = decision.steps
        one_more = second ^ odd  # is what would change this bit
        own, last = Mux(one_more, ahead, behind), Mux(one_more, last_behind, last_ahead)
        m.d.comb += [
            ahead.eq(Mux(decision.error < 0, far, decision.margin)),
            behind.eq(Mux(decision.error < 0, decision.margin, far)),
            self.o.payload.level.eq(~Mux(self.quadrature, reversed_ ^ (odd & second), odd)),
            self.o.payload.confidence.eq(Mux(own < last, own, last)),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready & (second | ~self.quadrature)),
        ]
        with m.If(transfer(self.o)):
            m.d.sync += second.eq(~self.i.ready)
        with m.If(transfer(self.i)):
            m.d.sync += [last_ahead.eq(ahead), last_behind.eq(behind)]
        return m
