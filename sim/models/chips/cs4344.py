"""The CS4344 DAC with an external serial clock, with the modes of its data sheet."""

from amaranth import Cat, Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .i2s_port import I2sPortModel

__all__ = ["Cs4344Model"]

_MODES = (
    *((ratio, 2e3, 50e3) for ratio in (256, 384, 1024)),
    *((ratio, 42e3, 67e3) for ratio in (512, 768)),
    *((ratio, 50e3, 100e3) for ratio in (128, 192)),
    *((ratio, 84e3, 134e3) for ratio in (256, 384)),
)
_SETUP_AND_HOLD = 20e-9


class Cs4344Model(I2sPortModel):
    """`codes` are the latest left and right words, taken from `sdin` as `sclk` rises."""

    def __init__(self, *, clock_hz: float) -> None:
        super().__init__(
            {"sdin": In(1), "codes": Out(data.ArrayLayout(signed(24), 2))},
            clock_hz=clock_hz,
            modes=_MODES,
            rules={"setup": "data changes too close to a rising SCLK"},
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        rose, _, slot = self.follow(m)
        word = Signal(23)
        with m.If(rose):
            m.d.sync += word.eq(Cat(self.sdin, word))
            with m.If(slot == 24):
                m.d.sync += self.codes[self.lrck].eq(Cat(self.sdin, word))
        changed = Cat(self.edges(m, self.sdin)).any()
        early = rose & (changed | self.within(m, changed, _SETUP_AND_HOLD))
        self.forbid(m, "setup", early | (changed & self.within(m, rose, _SETUP_AND_HOLD)))
        return m
