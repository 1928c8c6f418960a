"""The loop filter of a bit clock."""

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..timing import Timeout
from .bit_sampler import ADJUST
from .fixed import saturate

__all__ = ["SLOPE", "TimingLoop"]

#: The slope at the centre of a bit, in sixteenths of the signal's amplitude a bit.
SLOPE = signed(6)

# Shifts of the error into the phase and into the rate: searching, settling and tracking.
_SEARCH_SHIFT = 4
_SETTLE_SHIFTS, _TRACK_SHIFTS = (3, 3), (1, 0)
_SETTLING_BITS = 128
_RATE_FRACTION_BITS = 6
_RATE_BITS = 14  # holds 3 %


class TimingLoop(wiring.Component):
    """Turn each `error` that `step` marks into a `BitSampler`'s `adjust`, one clock later.

    A positive error means that the samples are early. Without `locked` the loop is of first order
    and takes out about a seventh of the error a bit. With it, the loop also learns the baud error,
    up to 3 %: at half that gain for 128 bits, and then, with `settled` high, at an eighth.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "error": In(SLOPE),
                "step": In(1),
                "locked": In(1),
                "adjust": Out(ADJUST),
                "settled": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.settling = settling = Timeout(_SETTLING_BITS)
        m.d.comb += [
            settling.tick.eq(self.step),
            settling.restart.eq(~self.locked),
            self.settled.eq(settling.expired),
        ]
        rate = Signal(signed(_RATE_BITS))
        to_phase, to_rate = (
            Mux(self.settled, self.error << tracking, self.error << settling)
            for tracking, settling in zip(_TRACK_SHIFTS, _SETTLE_SHIFTS, strict=True)
        )
        with m.If(self.step & self.locked):
            m.d.sync += [
                rate.eq(saturate(rate + to_rate, _RATE_BITS)),
                self.adjust.eq(rate.shift_right(_RATE_FRACTION_BITS) + to_phase),
            ]
        with m.Elif(self.step):
            m.d.sync += [rate.eq(0), self.adjust.eq(self.error << _SEARCH_SHIFT)]
        return m
