"""Carrier detect, from the scores of all lanes."""

from dataclasses import dataclass

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...dsp.fixed import at_least
from ...timing import Timeout
from .lanes import LANE, LANES, SCORE, TOP_SCORE

__all__: list[str] = []

_HOLDING_SCORE, _KEYED_SCORE = 37, 24
_UNHEARD_STEPS = 2 * len(LANES)  # every lane takes a step within two rounds
_WHISTLE_BITS = 24
_QUIET_BITS = 32


@dataclass
class CarrierState:
    """For models: a `CarrierDetector`, and the counts of its timers."""

    carrier: bool = False
    unheard: int = 0
    unkeyed: int = 0
    silent: int = 0

    @property
    def quiet(self) -> bool:
        return self.silent >= _QUIET_BITS


class CarrierDetector(wiring.Component):
    """`carrier` comes on when any lane has the top `score`, and stays while one is near it.

    Each `step` gives a `lane`'s score for a bit, and whether the stronger tone `swapped`. A lane
    can explain a whistle as a pattern of bits, but the same tone stays the stronger, so there is no
    carrier after 24 bits with no swap in a lane that scores well. `quiet` says that there has been
    none for 32 bits, and is new a clock after `step`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "step": In(1),
                "lane": In(LANE),
                "score": In(SCORE),
                "swapped": In(1),
                "carrier": Out(1),
                "quiet": Out(1),
            }
        )

    @staticmethod
    def model(state: CarrierState, *, lane: int, score: int, swapped: bool) -> None:
        """Take a `step`, and the clock after it."""
        state.silent = 0 if state.carrier else state.silent + (lane == 0)
        state.carrier |= score == TOP_SCORE and state.unkeyed < _WHISTLE_BITS
        state.unheard = 0 if score >= _HOLDING_SCORE else state.unheard + 1
        state.unkeyed = 0 if swapped and score >= _KEYED_SCORE else state.unkeyed + (lane == 0)
        state.carrier &= state.unheard < _UNHEARD_STEPS and state.unkeyed < _WHISTLE_BITS

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.unheard = unheard = Timeout(_UNHEARD_STEPS)
        m.submodules.unkeyed = unkeyed = Timeout(_WHISTLE_BITS)
        m.submodules.silent = silent = Timeout(_QUIET_BITS)
        bit = self.step & (self.lane == 0)
        m.d.comb += [
            unheard.tick.eq(self.step),
            unheard.restart.eq(self.step & at_least(self.score, _HOLDING_SCORE)),
            unkeyed.tick.eq(bit),
            unkeyed.restart.eq(self.step & self.swapped & at_least(self.score, _KEYED_SCORE)),
            silent.tick.eq(bit),
            silent.restart.eq(self.step & self.carrier),
            self.quiet.eq(silent.expired),
        ]
        with m.If(self.step & at_least(self.score, TOP_SCORE) & ~unkeyed.expired):
            m.d.sync += self.carrier.eq(1)
        with m.Elif(unheard.expired | unkeyed.expired):
            m.d.sync += self.carrier.eq(0)
        return m
