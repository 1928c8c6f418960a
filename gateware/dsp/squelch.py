"""Carrier detect from the noise at the centres of bits."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

__all__ = ["NoiseSquelch"]

_SHIFT = 5
_STRAY_WEIGHT = 8
# Mean scores. Noise alone averages 12, and the weakest signal worth decoding 6.
_ON, _OFF = 8, 9.5
_CEILING = 12  # makes a signal as quick to find after silence as after noise


class NoiseSquelch(wiring.Component):
    """`carrier` is high while the last 32 or so bits look like data, however loud or quiet.

    At each `step` a bit scores its stray `slope`, in eighths of the signal's amplitude, and 8 more
    if its level was `stray`. `carrier` is new two clocks later, and has hysteresis.
    """

    def __init__(self) -> None:
        super().__init__({"slope": In(4), "stray": In(1), "step": In(1), "carrier": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        on, off, ceiling = (round(score * 2**_SHIFT) for score in (_ON, _OFF, _CEILING))
        total = Signal(range(ceiling + 2**_SHIFT), init=ceiling)
        with m.If(self.step):
            score = Mux(total >= ceiling, 0, self.slope + Mux(self.stray, _STRAY_WEIGHT, 0))
            m.d.sync += total.eq(total + score - (total >> _SHIFT))
        m.d.sync += self.carrier.eq(total < Mux(self.carrier, off, on))
        return m
