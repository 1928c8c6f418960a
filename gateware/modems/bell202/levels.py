"""The level meter."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...dsp.lowpass import LowPass
from ...dsp.polar import MAGNITUDE_BITS

__all__ = ["LevelMeter"]

_BITS_AVERAGED = 8
_GUARD_BITS = 2


class LevelMeter(wiring.Component):
    """The `mark` and `space` amplitudes, each averaged over the last 8 or so bits of its tone.

    `measure` takes `magnitude` as this bit's amplitude of `tone`. `step` then counts it, if the
    bit was `decided` to be that tone. The outputs are new a clock later.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "measure": In(1),
                "tone": In(1),
                "magnitude": In(MAGNITUDE_BITS),
                "step": In(1),
                "decided": In(1),
                "mark": Out(MAGNITUDE_BITS),
                "space": Out(MAGNITUDE_BITS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for tone, (name, level) in enumerate({"space": self.space, "mark": self.mark}.items()):
            m.submodules[name] = mean = LowPass(
                sample_rate=6.28 * _BITS_AVERAGED, cutoff=1, width=MAGNITUDE_BITS + _GUARD_BITS + 1
            )
            latest = Signal(MAGNITUDE_BITS, name=f"latest_{name}")
            with m.If(self.measure & (self.tone == tone)):
                m.d.sync += latest.eq(self.magnitude)
            m.d.comb += [
                mean.i.eq(latest << _GUARD_BITS),
                mean.step.eq(self.step & (self.decided == tone)),
                level.eq(mean.o >> _GUARD_BITS + 1),
            ]
        return m
