"""A pulse-width DAC."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE

__all__ = ["PwmDac"]


class PwmDac(wiring.Component):
    """One pulse on `o` in each `period` clocks, whose width follows the sample `i`: half for zero.

    `start` must pulse in the clock before each period, and `i` hold still through it. `o` is one
    clock late. The pulse is centred, because one that grows at a single edge distorts.
    """

    def __init__(self, *, period: int) -> None:
        if not 4 <= period <= 2**14:
            raise ValueError(f"Period must be from 4 to {2**14} clocks, not {period!r}")
        self._period = period
        super().__init__({"i": In(SAMPLE), "start": In(1), "o": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # The ramp misses zero by a quarter step, so its two halves give different thresholds.
        quarter = 2 ** (SAMPLE.width - 1) / self._period
        step = int(4 * quarter)
        first = -round(step * (2 * self._period - 1) / 4)
        ramp = Signal(signed(SAMPLE.width + 1), init=first)
        distance = Mux(ramp[-1], ~ramp[:-1], ramp[:-1])
        m.d.sync += [
            ramp.eq(Mux(self.start, first, ramp + step)),
            self.o.eq(distance < Cat(self.i[:-1], ~self.i[-1])),
        ]
        return m
