"""Decimation of a one-bit stream to samples."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE
from .fixed import saturate

__all__ = ["BitstreamDecimator"]


class BitstreamDecimator(wiring.Component):
    """A second-order CIC filter from one bit a clock to a sample for each `dump`.

    `dump` must come every `ratio` clocks. `o` is zero for half ones, and `gain` times full scale
    for all ones; `gain` is between 0.55 and 1.1, because only a shift scales it, and `o`
    saturates. `o` is right only in the clock of `dump`, from the third one on. The group delay is
    one sample.
    """

    def __init__(self, *, ratio: int) -> None:
        if ratio < 4:
            raise ValueError(f"Ratio must be at least 4, not {ratio!r}")
        self._ratio, self._span = ratio, ratio**2
        self._shift = int(self._span / 1.1).bit_length() - SAMPLE.width
        self.gain = self._span / 2 ** (SAMPLE.width + self._shift)
        super().__init__({"i": In(1), "dump": In(1), "o": Out(SAMPLE)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        width = self._span.bit_length()
        # The filter is a triangle over two periods. Each period's bits are weighed by a rising
        # ramp for the next sample, and by a falling one for this, so nothing is subtracted.
        ramp, ones = Signal(range(self._ratio + 1)), Signal(range(self._ratio + 1))
        rising, total = Signal(signed(width)), Signal(signed(width))
        with m.If(self.dump):
            m.d.sync += [ramp.eq(2), ones.eq(self.i)]
            m.d.sync += rising.eq(Mux(self.i, 1 - self._span // 2, -(self._span // 2)))
        with m.Else():
            m.d.sync += [ramp.eq(ramp + 1), ones.eq(ones + self.i)]
            with m.If(self.i):
                m.d.sync += rising.eq(rising + ramp)
        # A dump does not use the sum. With these top bits, sum and choice share their cells.
        term = Cat(ones, self.dump.replicate(width - len(ones)))
        m.d.sync += total.eq(Mux(self.dump, rising, total + term))
        m.d.comb += self.o.eq(saturate(total.shift_right(self._shift), SAMPLE.width))
        return m
