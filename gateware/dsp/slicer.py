"""The tracking data detector (Heatherington, "A 56 kilobaud RF modem")."""

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..timing import Timeout

__all__ = ["TrackingSlicer"]

_QUICK_SHIFT, _STEADY_SHIFT = 3, 6
_BALANCE_SHIFT = 4
_LONGEST_RUN = 32  # scrambled data has a run this long once in 2**32 bits


class TrackingSlicer(wiring.Component):
    """Decide bits against a threshold halfway between the average one and the average zero.

    `i`, `ones`, `zeros`, `threshold` and `amplitude` (half the distance between the averages) are
    signed, `width` bits. `step` takes `i`, which must hold for one more clock. `level` is new one
    clock after `step`, and the rest three clocks after. An average follows its last 8 bits, or 64
    while `steady` is high. `stray` says that `i` was half the amplitude or more from its average.

    While `searching`, both averages also move towards the level that comes more often. That brings
    the threshold into a signal that lies clear of it, and to the middle of one sampled at the wrong
    time. `stuck` is high after 32 equal bits.
    """

    def __init__(self, *, width: int) -> None:
        value = signed(width)
        super().__init__(
            {
                "i": In(value),
                "step": In(1),
                "searching": In(1),
                "steady": In(1),
                "level": Out(1),
                "stray": Out(1),
                "stuck": Out(1),
                "ones": Out(value),
                "zeros": Out(value),
                "threshold": Out(value),
                "amplitude": Out(value),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.run = run = Timeout(_LONGEST_RUN)
        shape = signed(len(self.i) + _STEADY_SHIFT)
        ones, zeros = Signal(shape), Signal(shape)
        level, moving = Signal(), Signal()
        m.d.comb += [
            level.eq(self.i >= self.threshold),
            run.tick.eq(self.step),
            run.restart.eq(self.step & (level != self.level)),
            self.stuck.eq(run.expired),
            self.ones.eq(ones[_STEADY_SHIFT:]),
            self.zeros.eq(zeros[_STEADY_SHIFT:]),
        ]
        m.d.sync += [
            moving.eq(self.step),
            self.threshold.eq((self.ones + self.zeros) >> 1),
            self.amplitude.eq((self.ones - self.zeros) >> 1),
        ]
        with m.If(self.step):
            m.d.sync += self.level.eq(level)

        miss, pull, push = Signal(signed(len(self.i) + 1)), Signal(shape), Signal(shape)
        signed_amplitude = self.amplitude ^ (~self.level).as_signed()
        m.d.comb += [
            miss.eq(self.i - Mux(self.level, self.ones, self.zeros)),
            push.eq(Mux(self.searching, signed_amplitude << _STEADY_SHIFT - _BALANCE_SHIFT, 0)),
            pull.eq(push + Mux(self.steady, miss, miss << _STEADY_SHIFT - _QUICK_SHIFT)),
        ]
        with m.If(moving):
            m.d.sync += [
                ones.eq(ones + Mux(self.level, pull, push)),
                zeros.eq(zeros + Mux(self.level, push, pull)),
                self.stray.eq((miss ^ miss[-1].as_signed()) >= self.amplitude >> 1),
            ]
        return m
