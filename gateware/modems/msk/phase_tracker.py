"""A Costas loop that works on angles."""

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import CONFIDENCE, transfer
from .discriminator import TURN_BITS

__all__ = ["PhaseTracker"]


class PhaseTracker(wiring.Component):
    """Decide each bit against a carrier phase remembered from many, not just from the last one.

    `i` carries each bit's phase advance less the tuning error, with a turn as `2**TURN_BITS`.
    `error` is how far the last bit's phase lay from the tracked carrier. Adding it to the advance
    refers that to the carrier, which takes the previous bit's noise out of the decision on `o`.
    No latency. `confidence` goes with `o`, and is highest for a quarter turn either way.

    The tuning error comes from outside, measured without a loop, so there is nothing to pull in.
    The memory grows as that measure improves: the carrier moves all the way to each new phase,
    half way once `locked`, and a quarter of the way once `settled`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(signed(TURN_BITS))),
                "locked": In(1),
                "settled": In(1),
                "o": Out(stream.Signature(1)),
                "confidence": Out(CONFIDENCE),
                "error": Out(signed(TURN_BITS - 1)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        advance = Signal(signed(TURN_BITS))
        kept = self.error - Mux(self.settled, self.error >> 2, self.error >> 1)
        m.d.comb += [
            advance.eq(self.i.payload + Mux(self.locked, kept, 0)),
            self.o.payload.eq(advance >= 0),
            self.confidence.eq(advance[-2 - CONFIDENCE.width : -2] ^ advance[-2].as_signed()),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(transfer(self.i)):
            # Modulo half a turn, a quarter turn forward and a quarter turn back are the same.
            m.d.sync += self.error.eq(advance ^ (1 << TURN_BITS - 2))
        return m
