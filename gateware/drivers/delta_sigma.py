"""One-bit converters, after Sailer and Kneip's USB modem."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..dsp.cic import BitstreamDecimator
from ..ports import SAMPLE
from ..timing import Timeout

__all__ = ["DeltaSigmaAdc", "DeltaSigmaDac"]

_OVERLOAD_RUN = 127


class DeltaSigmaAdc(wiring.Component):
    """The digital half of a first-order delta-sigma loop.

    The input and `feedback` each reach one capacitor through equal resistors. `comparator`, which
    may be asynchronous, is high while that is above half the supply. `o` is a sample, right in the
    clock of `dump`, which must come every `ratio` clocks; an input at the supply rail gives `gain`
    times full scale. `overload` is high while the loop cannot follow the input.
    """

    def __init__(self, *, ratio: int) -> None:
        self._decimator = BitstreamDecimator(ratio=ratio)
        self.gain = self._decimator.gain
        super().__init__(
            {
                "comparator": In(1),
                "feedback": Out(1),
                "dump": In(1),
                "o": Out(SAMPLE),
                "overload": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.decimator = decimator = self._decimator
        m.submodules.run = run = Timeout(_OVERLOAD_RUN)
        bit, last = Signal(), Signal()
        m.submodules.sync = FFSynchronizer(self.comparator, bit)
        m.d.sync += last.eq(bit)
        m.d.comb += [
            self.feedback.eq(~bit),
            decimator.i.eq(bit),
            decimator.dump.eq(self.dump),
            self.o.eq(decimator.o),
            run.restart.eq(bit != last),
            self.overload.eq(run.expired),
        ]
        return m


class DeltaSigmaDac(wiring.Component):
    """A first-order modulator: the share of ones on `o` follows the sample `i`, half for zero."""

    def __init__(self) -> None:
        super().__init__({"i": In(SAMPLE), "o": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        error = Signal(SAMPLE.width)
        m.d.sync += Cat(error, self.o).eq(error + Cat(self.i[:-1], ~self.i[-1]))
        return m
