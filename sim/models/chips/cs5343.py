"""The CS5343 ADC as a slave, with the modes of Digilent's Pmod I2S2 manual."""

from amaranth import Cat, Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .i2s_port import I2sPortModel

__all__ = ["Cs5343Model"]

_MODES = (
    *((ratio, 4e3, 24e3) for ratio in (256, 384)),
    *((ratio, 43e3, 54e3) for ratio in (256, 384, 512, 768)),
    *((ratio, 86e3, 108e3) for ratio in (128, 192, 256, 384)),
)


class Cs5343Model(I2sPortModel):
    """A falling `lrck` samples both `codes`, left first, for that frame. There is no filter.

    `sdout` changes as `sclk` falls, and is wrong for the tick in which it does.
    """

    def __init__(self, *, clock_hz: float) -> None:
        super().__init__(
            {"codes": In(data.ArrayLayout(signed(24), 2)), "sdout": Out(1)},
            clock_hz=clock_hz,
            modes=_MODES,
            rules={},
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        _, fell, slot = self.follow(m)
        sampled = Signal.like(self.codes)
        with m.If(fell & (slot == 0) & ~self.lrck):
            m.d.sync += sampled.eq(self.codes)
        word = Cat(0, sampled[self.lrck][::-1])
        m.d.comb += self.sdout.eq(word.bit_select(slot, 1) ^ fell)
        return m
