"""A slow delta-sigma converter, for a radio's signal-strength voltage."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..timing import Divider

__all__: list[str] = []

_COUNT_BITS = 12


class Voltmeter(wiring.Component):
    """The loop of `DeltaSigmaAdc`, with a plain count in the place of its filter.

    `o` is the input in 256ths of the supply, and is renewed every 4,096 clocks. Beyond the rails it
    is 0 or 255.
    """

    def __init__(self) -> None:
        super().__init__({"comparator": In(1), "feedback": Out(1), "o": Out(8)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.window = window = Divider(2**_COUNT_BITS)
        high, count = Signal(), Signal(_COUNT_BITS)
        m.submodules.sync = FFSynchronizer(self.comparator, high)
        m.d.comb += self.feedback.eq(~high)
        with m.If(window.o):
            m.d.sync += [self.o.eq(count[-8:]), count.eq(0)]
        with m.Else():
            m.d.sync += count.eq(count + high)
        return m
