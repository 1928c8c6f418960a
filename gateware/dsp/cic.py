"""Decimation of a one-bit stream to samples."""

from amaranth import Module, Mux, Signal, signed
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
        self._span = ratio**2
        self._shift = int(self._span / 1.1).bit_length() - SAMPLE.width
        self.gain = self._span / 2 ** (SAMPLE.width + self._shift)
        super().__init__({"i": In(1), "dump": In(1), "o": Out(SAMPLE)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        width = self._span.bit_length()
        ones, area, last_area = Signal(width), Signal(width), Signal(width)
        # The second integrator restarts at each dump, which does the work of the first comb.
        m.d.sync += [ones.eq(ones + self.i), area.eq(Mux(self.dump, 0, area) + ones)]
        with m.If(self.dump):
            m.d.sync += last_area.eq(area)
        centred = Signal(signed(width))
        m.d.comb += [
            centred.eq(area - last_area - self._span // 2),
            self.o.eq(saturate(centred.shift_right(self._shift), SAMPLE.width)),
        ]
        return m
