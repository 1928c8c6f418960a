"""An I2S master for one ADC and one DAC."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE
from .double_rate import DOUBLE_RATE

__all__ = ["I2sMaster"]

_SYNC_CLOCKS = 2


class I2sMaster(wiring.Component):
    """Frames of 256 `mclk` and 64 `sclk` periods; `mclk` is the clock over `divisor`, a power of 2.

    `frame` pulses in the last of each `period` clocks. The next frame sends `i` on both channels of
    `sdout`, so `i` may change only then. `o` is the top of the latest left word on `sdin`, which
    may be asynchronous, and changes once a frame.
    """

    def __init__(self, *, divisor: int = 1) -> None:
        if divisor < 1 or divisor & divisor - 1:
            raise ValueError(f"Divisor must be a power of two, not {divisor!r}")
        self._divisor = divisor
        self.period = 256 * divisor
        super().__init__(
            {
                "i": In(SAMPLE),
                "o": Out(SAMPLE),
                "frame": Out(1),
                "mclk": Out(DOUBLE_RATE),
                **{name: Out(1) for name in ("lrck", "sclk", "sdout")},
                "sdin": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        count = Signal(range(self.period))
        phase, slot = count[:-6], count[-6:-1]
        m.d.sync += count.eq(count + 1)
        m.d.comb += [self.sclk.eq(phase[-1]), self.lrck.eq(count[-1]), self.frame.eq(count.all())]
        if self._divisor == 1:
            m.d.comb += self.mclk.second.eq(1)
        else:
            m.d.comb += [self.mclk.first.eq(phase[-3]), self.mclk.second.eq(phase[-3])]

        # A word starts in slot 1, so each slot's end brings the bit that has its number.
        with m.If(phase.all()):
            m.d.sync += self.sdout.eq(self.i[::-1].bit_select(slot, 1))

        sdin, word = Signal(), Signal(SAMPLE.width)
        m.submodules.sync = FFSynchronizer(self.sdin, sdin, stages=_SYNC_CLOCKS)
        # What stood on the pin as `sclk` rose has now come through.
        with m.If(phase == 2 * self._divisor - 1 + _SYNC_CLOCKS):
            m.d.sync += word.eq(Cat(sdin, word))
            with m.If(~self.lrck & (slot == SAMPLE.width + 1)):
                m.d.sync += self.o.eq(word)
        return m
