"""Whether a lane is hearing a signal: the gear of its loops, and carrier detect."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.fixed import at_least, saturate
from .carrier import CarrierDetector
from .contrast import LOUDNESS
from .detector import DECISION, RECENT_BITS
from .lanes import GEAR, LANE, LANES, SCORE, TOP_SCORE, Lane, lane_state, look_up

__all__ = ["LockDetector", "LockState"]

# What a bit adds to its lane's score: about twice the log of how much likelier it is from a weak
# signal than from noise. The last entry of a table also stands for all beyond it.
_BY_PURITY = (-4, 0, 2, 3)  # the chosen tone over the other, in steps of 3 dB
_BY_PURITY_ALONE = (-8, -3, 1, 2)  # the same in a lane that is not coherent
_OUTVOTED = -7  # the other tone was the stronger
_BY_CHANGE = (2, 1, -1, -1, -5, -5, -5, -5)  # in loudness since the last bit, in steps of 1.5 dB
_BY_PHASE = (2, 2, 1, 1, 0, 0, -2, -5)  # the phase error, in steps of 5.6 degrees
# The most for eight bits alike. A whistle never gains, and the long runs that IL2P and FX.25 may
# hold lose little.
_NO_EDGES = -1

_LOCK, _UNLOCK = 24, 8
_GEAR_EDGES = (1, 24, 63)  # how many edges since lock open each gear


@dataclass
class LockState:
    """For models: one lane of a `LockDetector`."""

    score: int = 0
    edges: int = 0
    loudness: int = 0
    mark_leads: bool = False

    @property
    def gear(self) -> int:
        return sum(self.edges >= edges for edges in _GEAR_EDGES)


def _size(value: Value) -> Value:
    """The ones' complement size, which needs no adder."""
    return Mux(value[-1], ~value, value)[:-1]


class LockDetector(wiring.Component):
    """Score how much each lane's bits look like FSK, by ratios alone, so at any level.

    A bit counts in favour if one tone stands out, is as loud as the last, and has the predicted
    phase. `decision`, and the `mark` and `space` loudness of its bit, must be steady from three
    clocks before `step`. `gear` is that of `lane`, a clock after it changes, and `score` is its
    new score at `step`. `carrier` and `quiet` are those of a `CarrierDetector`.

    Its block RAM has bits to spare, so it keeps a `memo` for each lane from one `step` to the next,
    and gives it back as `recalled`. Setting `in_logic` makes that RAM of cells.
    """

    def __init__(self, lanes: Sequence[Lane] = LANES, *, memo: ShapeLike = 0) -> None:
        self._lanes, self.in_logic = lanes, False
        super().__init__(
            {
                "lane": In(LANE),
                "step": In(1),
                "decision": In(DECISION),
                "mark": In(LOUDNESS),
                "space": In(LOUDNESS),
                "gear": Out(GEAR),
                "score": Out(SCORE),
                "carrier": Out(1),
                "quiet": Out(1),
                "memo": In(memo),
                "recalled": Out(memo),
            }
        )

    @staticmethod
    def model(
        state: LockState,
        *,
        lane: int,
        recent: int,
        error: int,
        mark: int,
        space: int,
        lanes: Sequence[Lane] = LANES,
    ) -> None:
        """Take a `step`."""
        chosen, other = (mark, space) if recent & 1 else (space, mark)
        purity, change = min(3, chosen - other >> 2), chosen - state.loudness
        if not lanes[lane].coherent:
            evidence = _BY_PURITY_ALONE[max(0, purity)]
        else:
            evidence = _OUTVOTED if purity < 0 else _BY_PURITY[purity]
            evidence += _BY_PHASE[max(error, ~error) >> 1]
        evidence += _BY_CHANGE[min(7, max(change, ~change) >> 1)]
        if recent in (0, 2**RECENT_BITS - 1):
            evidence = min(evidence, _NO_EDGES)
        state.score, state.loudness = max(0, min(TOP_SCORE, state.score + evidence)), chosen
        state.mark_leads = mark + (recent & 1) > space
        if state.score < _UNLOCK:
            state.edges = 0
        elif state.edges < _GEAR_EDGES[-1]:
            state.edges += (recent ^ recent >> 1) & 1 if state.edges else state.score >= _LOCK

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout = data.StructLayout(
            {
                "score": SCORE,
                "edges": range(_GEAR_EDGES[-1] + 1),
                "loudness": LOUDNESS,
                "mark_leads": 1,
                "memo": self.memo.shape(),
            }
        )
        old, new = lane_state(m, layout, lane=self.lane, write=self.step, in_logic=self.in_logic)
        recent = self.decision.recent
        chosen = Mux(recent[0], self.mark, self.space)
        # The chosen tone's lead over the other, inverted for space, which one subtraction gives.
        lead = Cat(recent[0], self.mark) - Cat(1, self.space) >> 1
        purity, change = Signal(signed(3)), Signal(3)
        m.d.sync += [
            purity.eq(saturate(lead >> 2, 3) ^ (~recent[0]).as_signed()),
            change.eq(_size(saturate(chosen - old.loudness >> 1, 4))),
        ]

        coherent = look_up((lane.coherent for lane in self._lanes), self.lane)
        by_purity = Mux(
            coherent,
            look_up(_BY_PURITY + (_OUTVOTED,) * 4, purity.as_unsigned()),
            look_up(_BY_PURITY_ALONE + _BY_PURITY_ALONE[:1] * 4, purity.as_unsigned()),
        )
        by_phase = Mux(coherent, look_up(_BY_PHASE, _size(self.decision.error)[1:]), 0)
        found, evidence = Signal(signed(6)), Signal(signed(6))
        m.d.comb += found.eq(by_purity + by_phase + look_up(_BY_CHANGE, change))
        m.d.sync += evidence.eq(Mux((recent.all() | ~recent.any()) & ~found[-1], _NO_EDGES, found))
        total = old.score + evidence
        m.d.sync += self.score.eq(
            Mux(total[-1], 0, Mux(at_least(total[:-1], TOP_SCORE + 1), TOP_SCORE, total))
        )

        counts = Mux(old.edges, recent[0] != recent[1], at_least(self.score, _LOCK))
        m.d.comb += [
            new.score.eq(self.score),
            new.loudness.eq(chosen),
            new.mark_leads.eq(~lead[-1]),
            new.memo.eq(self.memo),
            self.recalled.eq(old.memo),
            self.gear.eq(sum(at_least(old.edges, edges) for edges in _GEAR_EDGES)),
        ]
        with m.If(at_least(self.score, _UNLOCK)):
            m.d.comb += new.edges.eq(old.edges + (counts & (old.edges != _GEAR_EDGES[-1])))

        m.submodules.detector = detector = CarrierDetector()
        m.d.comb += [
            detector.step.eq(self.step),
            detector.lane.eq(self.lane),
            detector.score.eq(self.score),
            detector.swapped.eq(new.mark_leads != old.mark_leads),
            self.carrier.eq(detector.carrier),
            self.quiet.eq(detector.quiet),
        ]
        return m
