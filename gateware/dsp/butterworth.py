"""A four-pole low-pass with no multiplier."""

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE
from .fixed import saturate, times_constant

__all__: list[str] = []

#: Steps in a cycle at the corner.
STEPS_A_CYCLE = 50

_SHIFT = 3  # each integrator's gain, about 2 pi / `STEPS_A_CYCLE`
_DAMPINGS = (7, 3)  # in quarters; Butterworth's are 1.85 and 0.77
# Enough that silence comes to rest at exactly zero. A one-bit DAC makes a buzz of any remainder.
_FRACTION_BITS, _HEADROOM_BITS = 7, 1


class Butterworth(wiring.Component):
    """Samples on `i` to `o`, 3 dB down at a fiftieth of the rate of `step`, and 24 dB an octave.

    Two state-variable sections, whose integrators move at `step` and in the clock after it. `o`
    saturates.
    """

    def __init__(self) -> None:
        super().__init__({"step": In(1), "i": In(SAMPLE), "o": Out(SAMPLE)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        shape, stepped = signed(SAMPLE.width + _FRACTION_BITS + _HEADROOM_BITS), Signal()
        m.d.sync += stepped.eq(self.step)
        source = self.i.shift_left(_FRACTION_BITS)
        for damping in _DAMPINGS:
            slope, level = Signal(shape), Signal(shape)
            pull = source - level - times_constant(slope, damping).shift_right(2)
            with m.If(self.step):
                m.d.sync += slope.eq(slope + pull.shift_right(_SHIFT))
            with m.If(stepped):
                m.d.sync += level.eq(level + slope.shift_right(_SHIFT))
            source = level
        rounded = source.shift_right(_FRACTION_BITS) + source[_FRACTION_BITS - 1]
        m.d.comb += self.o.eq(saturate(rounded, SAMPLE.width))
        return m
