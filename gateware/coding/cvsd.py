"""Continuously variable slope delta modulation, after MIL-STD-188-113."""

import math

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..dsp.fixed import saturate
from ..ports import FULL_SCALE, SAMPLE

__all__ = ["CvsdDecoder", "CvsdEncoder"]

_RUN = 3  # equal bits that mean the slope is too low
_SYLLABLE, _LEAK = 5e-3, 1e-3  # seconds
# Of full scale. The standard wants the step at 30 % of runs to be 12 to 21 times the least.
_MOST_BOOST = 0.1
_LEAST_STEP = 0.3 * _MOST_BOOST / 19


def _shift_for(seconds: float, baud: float) -> int:
    return round(math.log2(seconds * baud))


class CvsdDecoder(wiring.Component):
    """At each `step` the sample `o` rises for a 1 on `i` and falls for a 0, a clock later.

    Each run of three equal bits makes the steps larger. They shrink again in about 5 ms, and `o`
    leaks away in about 1 ms, so a wrong bit is soon forgotten; both times are the nearest power of
    two of bits at `baud`. `o` saturates, and is not filtered.
    """

    def __init__(self, *, baud: float) -> None:
        if not 8000 <= baud <= 1e6:
            raise ValueError(f"Baud must be from 8000 to 1000000, not {baud!r}")
        self._syllable, self._leak = _shift_for(_SYLLABLE, baud), _shift_for(_LEAK, baud)
        super().__init__({"step": In(1), "i": In(1), "o": Out(SAMPLE)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        least, boost = (round(size * FULL_SCALE) for size in (_LEAST_STEP, _MOST_BOOST))
        earlier = Signal(_RUN - 1, init=0b01)
        # Each has as many bits after the point as its leak shifts by.
        size = Signal(range(least + boost + 1 << self._syllable), init=least << self._syllable)
        level = Signal(signed(SAMPLE.width + self._leak))
        run = Cat(self.i, earlier)
        stride = size[self._syllable :]
        moved = self.o + Mux(self.i, stride, -stride)
        m.d.comb += self.o.eq(level[self._leak :])
        with m.If(self.step):
            m.d.sync += [
                earlier.eq(run),
                size.eq(size - stride + Mux(run.all() | ~run.any(), least + boost, least)),
                level.eq(
                    saturate(Cat(level[: self._leak], moved).as_signed() - self.o, len(level))
                ),
            ]
        return m


class CvsdEncoder(wiring.Component):
    """`o` is the bit that moves a `CvsdDecoder` towards the sample `i`, and `step` says it is sent.

    No latency. `i` should hold nothing above 4 kHz. Silence gives ones and zeros in turn.
    """

    def __init__(self, *, baud: float) -> None:
        self._decoder = CvsdDecoder(baud=baud)
        super().__init__({"step": In(1), "i": In(SAMPLE), "o": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        m.d.comb += [
            self.o.eq(self.i >= decoder.o),
            decoder.i.eq(self.o),
            decoder.step.eq(self.step),
        ]
        return m
