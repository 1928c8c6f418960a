"""The level meter."""

from amaranth import Cat, Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...dsp.polar import MAGNITUDE_BITS

__all__ = ["LevelMeter"]

_SHIFT = 3  # a bit moves its level an eighth of the way


class LevelMeter(wiring.Component):
    """The `mark` and `space` amplitudes, each averaged over the last 8 or so bits of its tone.

    `measure` takes `magnitude` as this bit's amplitude of `tone`. `step` then counts it, once, if
    the bit was `decided` to be that tone. The outputs are new a clock later.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "measure": In(1),
                "tone": In(1),
                "magnitude": In(MAGNITUDE_BITS),
                "step": In(1),
                "decided": In(1),
                "mark": Out(MAGNITUDE_BITS),
                "space": Out(MAGNITUDE_BITS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for tone, (name, level) in enumerate({"space": self.space, "mark": self.mark}.items()):
            total = Signal(MAGNITUDE_BITS + _SHIFT, name=f"total_{name}")
            excess = Signal(signed(MAGNITUDE_BITS + 1), name=f"excess_{name}")
            with m.If(self.measure & (self.tone == tone)):
                # Put this way round, both tones share one row of inverters.
                m.d.sync += excess.eq(~(level + ~Cat(self.magnitude, 0)))
            with m.If(self.step & (self.decided == tone)):
                m.d.sync += total.eq(total + excess)
            m.d.comb += level.eq(total[_SHIFT:])
        return m
