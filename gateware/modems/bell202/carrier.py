"""Carrier detect, from the scores of all lanes."""

from dataclasses import dataclass

from amaranth import Module, Signal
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
_QUIET_BITS = 127  # a crude transmitter can score badly for a while in mid-frame


@dataclass
class CarrierState:
    """For models: a `CarrierDetector`, and the counts of its timers."""

    carrier: bool = False
    unheard: int = 0
    unkeyed: int = 0

    @property
    def quiet(self) -> bool:
        return self.unkeyed >= _QUIET_BITS


class CarrierDetector(wiring.Component):
    """`carrier` comes on when any lane has the top `score`, and stays while one is near it.

    Each `step` gives a `lane`'s score for a bit, and whether the stronger tone `swapped`. A lane
    can explain a whistle as a pattern of bits, but the same tone stays the stronger, so there is no
    carrier after 24 bits with no swap in a lane that scores well. `quiet` says that there has been
    no such swap for 127 bits, and is new a clock after `step`.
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
        state.carrier |= score == TOP_SCORE and state.unkeyed < _WHISTLE_BITS
        state.unheard = 0 if score >= _HOLDING_SCORE else state.unheard + 1
        state.unkeyed = 0 if swapped and score >= _KEYED_SCORE else state.unkeyed + (lane == 0)
        state.carrier &= state.unheard < _UNHEARD_STEPS and state.unkeyed < _WHISTLE_BITS

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.unheard = unheard = Timeout(_UNHEARD_STEPS)
        unkeyed = Signal(range(_QUIET_BITS + 1))
        whistling = at_least(unkeyed, _WHISTLE_BITS)
        m.d.comb += [
            unheard.tick.eq(self.step),
            unheard.restart.eq(self.step & at_least(self.score, _HOLDING_SCORE)),
            self.quiet.eq(at_least(unkeyed, _QUIET_BITS)),
        ]
        with m.If(self.step & self.swapped & at_least(self.score, _KEYED_SCORE)):
            m.d.sync += unkeyed.eq(0)
        with m.Elif(self.step & (self.lane == 0) & ~self.quiet):
            m.d.sync += unkeyed.eq(unkeyed + 1)
        with m.If(self.step & at_least(self.score, TOP_SCORE) & ~whistling):
            m.d.sync += self.carrier.eq(1)
        with m.Elif(unheard.expired | whistling):
            m.d.sync += self.carrier.eq(0)
        return m
