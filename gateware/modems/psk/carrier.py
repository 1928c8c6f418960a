"""Carrier detect for PSK."""

import math

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...dsp.polar import MAGNITUDE_BITS, ToPolar
from .loops import FULL_SCORE, SCORE
from .rhythm import FULL_RHYTHM

__all__: list[str] = []

_RHYTHM_UNIT = int(math.log2(FULL_RHYTHM * ToPolar.GAIN / 16))
_SCORE_UNIT = round(math.log2(FULL_SCORE / 16))
# To come on, and to stay on. Noise gives about 2 and 4, and a clean preamble 23 and 16.
_RHYTHM_ON, _RHYTHM_OFF = 11, 7
_SCORE_ON, _SCORE_OFF = 11, 5
_MONOTONY_ON, _MONOTONY_OFF = 8, 28
_SCORE_FAIR = 7  # noise reaches it, but not for `_PATIENCE` symbols
_PATIENCE = 31
_CHANGE = 4  # repeated steps that one different step makes up for


class CarrierDetect(wiring.Component):
    """`o` says that there is PSK, by either of two signs, and changes only with a symbol's `step`.

    One is `rhythm`, the length of a `Rhythm`'s vector, which a preamble soon raises. The other is a
    loop with a good `score` whose `steps` vary: a whistle and silence fit a loop too, but with the
    same step each time. Level plays no part. While `unsure`, `o` may come on but not go off.
    `tuned` says that the loop's fit is beyond doubt.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "step": In(1),
                "rhythm": In(MAGNITUDE_BITS),
                "score": In(SCORE),
                "steps": In(2),
                "unsure": In(1),
                "o": Out(1),
                "tuned": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        last_steps, monotony = Signal(2), Signal(5)
        fair_for = Signal(range(_PATIENCE + 1))
        # Both signs are compared without their lower bits.
        rhythm, score = self.rhythm[_RHYTHM_UNIT:], self.score[_SCORE_UNIT:-1]
        beats = rhythm >= Mux(self.o, _RHYTHM_OFF, _RHYTHM_ON)
        fair, long_fair = score >= _SCORE_FAIR, fair_for == _PATIENCE
        fits = long_fair | (score >= Mux(self.o, _SCORE_OFF, _SCORE_ON))
        varies = monotony < Mux(self.o, _MONOTONY_OFF, _MONOTONY_ON)
        m.d.comb += self.tuned.eq(self.o & varies & fair & fair_for[-1])
        with m.If(self.step):
            m.d.sync += [
                self.o.eq(beats | (fits & varies) | (self.o & self.unsure)),
                last_steps.eq(self.steps),
                fair_for.eq(fair_for + Mux(fair, ~long_fair, -fair_for.any())),
            ]
            with m.If(self.steps != last_steps):
                m.d.sync += monotony.eq(Mux(monotony < _CHANGE, 0, monotony - _CHANGE))
            with m.Elif(~monotony.all()):
                m.d.sync += monotony.eq(monotony + 1)
        return m
