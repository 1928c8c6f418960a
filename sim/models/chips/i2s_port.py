"""The clock inputs that Cirrus Logic's CS5343 and CS4344 share."""

import math

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from gateware.drivers.double_rate import DOUBLE_RATE

from .rules import ChipModel

__all__ = ["I2sPortModel"]

_SLOTS = 32  # in each half of a frame


class I2sPortModel(ChipModel):
    """An I2S slave with 64 `sclk` periods to a frame.

    `modes` are its legal ratios of `mclk` to `lrck`, each with the lowest and highest sample rate.
    """

    def __init__(
        self,
        members: dict[str, wiring.Member],
        *,
        clock_hz: float,
        modes: tuple[tuple[int, float, float], ...],
        rules: dict[str, str],
    ) -> None:
        self._modes = modes
        super().__init__(
            {"mclk": In(DOUBLE_RATE), "lrck": In(1), "sclk": In(1), **members},
            clock_hz=clock_hz,
            rules={
                "mode": "no mode has this sample rate and this ratio of MCLK to LRCK",
                "duty": "MCLK is not high for 45 to 55 % of the time",
                "slots": f"a channel does not have {_SLOTS} SCLK periods",
                "align": "LRCK changes other than as SCLK falls",
                **rules,
            },
        )

    def follow(self, m: Module) -> tuple[Value, Value, Value]:
        """Whether `sclk` has just risen or fallen, and its falls since `lrck` changed."""
        rose, fell = self.edges(m, self.sclk)
        right, left = self.edges(m, self.lrck)
        before, slot = Signal(8), Signal(8)
        m.d.comb += slot.eq(Mux(left | right, 0, before + fell))
        m.d.sync += before.eq(slot)

        ticks, periods, high = Signal(20), Signal(20), Signal(21)
        last_half, framed = Signal(), Signal()
        first, second = self.mclk.first, self.mclk.second
        m.d.sync += [
            last_half.eq(second),
            ticks.eq(Mux(left, 0, ticks) + 1),
            periods.eq(Mux(left, 0, periods) + (first & ~last_half) + (second & ~first)),
            high.eq(Mux(left, 0, high) + first + second),
            framed.eq(framed | left),
        ]
        legal = Cat(
            (periods == ratio)
            & (ticks >= math.ceil(self._clock_hz / fastest))
            & (ticks <= int(self._clock_hz / slowest))
            for ratio, slowest, fastest in self._modes
        )
        self.forbid(m, "mode", framed & left & ~legal.any())
        self.forbid(m, "duty", framed & left & ((10 * high < 9 * ticks) | (10 * high > 11 * ticks)))
        self.forbid(m, "slots", framed & (left | right) & (before != _SLOTS - 1))
        self.forbid(m, "align", (left | right) & ~fell)
        return rose, fell, slot
