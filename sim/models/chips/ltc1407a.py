"""The LTC1407A-1 ADC, from Xilinx's UG334 and its reference design by K. Chapman."""

from amaranth import Cat, Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .rules import ChipModel

__all__ = ["Ltc1407aModel"]

_FRAME_CLOCKS = 34


class Ltc1407aModel(ChipModel):
    """A rising `conv` samples `codes`; the next frame on `sdo` gives them, changing as `sck` rises.

    `sdo` floats outside the data bits, which the model shows as a level that keeps changing.
    """

    def __init__(self, *, clock_hz: float) -> None:
        super().__init__(
            {
                "codes": In(data.ArrayLayout(signed(14), 2)),
                "conv": In(1),
                "sck": In(1),
                "sdo": Out(1),
            },
            clock_hz=clock_hz,
            rules={
                "short": f"CONV comes before the {_FRAME_CLOCKS} clocks of the last frame",
                "setup": "CONV rises with SCK, or while SCK is high",
                "pace": "SCK is faster than 51 MHz",
                "stall": "SCK stops for over 10 us inside a frame",
            },
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        started, _ = self.edges(m, self.conv)
        rose, _ = self.edges(m, self.sck)
        sampled, shown = Signal.like(self.codes), Signal.like(self.codes)
        clocks = Signal(range(_FRAME_CLOCKS + 1), init=_FRAME_CLOCKS)
        framing = clocks != _FRAME_CLOCKS
        now = clocks + (rose & framing)
        m.d.sync += clocks.eq(now)
        with m.If(started):
            m.d.sync += [sampled.eq(self.codes), shown.eq(sampled), clocks.eq(0)]

        floating = Signal(7)
        m.d.sync += floating.eq(Cat(~(floating[6] ^ floating[5]), floating))
        m.d.comb += self.sdo.eq(floating[0])
        for channel, last in enumerate((16, 32)):
            with m.If((now > last - 14) & (now <= last)):
                m.d.comb += self.sdo.eq(shown[channel].bit_select((last - now)[:4], 1))

        self.forbid(m, "short", started & framing)
        self.forbid(m, "setup", (started & self.sck) | (rose & self.within(m, started, 3e-9)))
        self.forbid(m, "pace", rose & self.within(m, rose, 19.6e-9))
        self.forbid(m, "stall", framing & (clocks != 0) & ~self.within(m, rose, 10e-6))
        return m
