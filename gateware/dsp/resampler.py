"""A change of sample rate, by any ratio, with one adder."""

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..ports import SAMPLE

__all__ = ["AreaResampler"]


class AreaResampler(wiring.Component):
    """The mean of `i` over each `period` clocks, where `i` holds samples of any other rate.

    A hold and then a mean weigh the old samples much as linear interpolation does. `dump` must
    pulse in the last clock of each period, and `o` is new in the next. Only a shift scales it, so
    `gain` is above a half and at most one.
    """

    def __init__(self, *, period: int) -> None:
        if period < 1:
            raise ValueError(f"Period must be at least 1, not {period!r}")
        self._shift = ceil_log2(period)
        self.gain = period / 2**self._shift
        super().__init__({"i": In(SAMPLE), "dump": In(1), "o": Out(SAMPLE)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        area = Signal(signed(SAMPLE.width + self._shift))
        total = area + self.i
        m.d.sync += area.eq(total)
        with m.If(self.dump):
            m.d.sync += [self.o.eq(total.shift_right(self._shift)), area.eq(0)]
        return m
