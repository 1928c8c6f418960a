"""The sequence detector: a Viterbi search in which each survivor carries its own phase."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.blockram import BlockRam
from ...dsp.fixed import saturate
from ...dsp.polar import ANGLE_BITS, MAGNITUDE_BITS, polar
from ...ports import transfer
from .clock import READING
from .lanes import ERROR, LANE, LANES, Lane, clip, look_up, wrap

__all__ = ["DECISION", "RECENT_BITS", "START", "SequenceDetector", "Survivor"]

_STATE_BITS = 3
_STATES = 1 << _STATE_BITS
RECENT_BITS = 8
# Survivors share an ancestor three bits back, so metrics are near enough to be left to wrap.
_METRIC_BITS = MAGNITUDE_BITS + _STATE_BITS
_MISS_BITS = ANGLE_BITS - 1
_WEIGHT_SHIFT = 6
_FULL_WEIGHT = 1 << _WEIGHT_SHIFT

#: The best survivor's `recent` tones, newest in bit 0, and the phase `error` of the newest, in
#: 128ths of a turn.
DECISION = data.StructLayout({"recent": RECENT_BITS, "error": ERROR})


class Survivor(NamedTuple):
    """For models: the best sequence that ends in one state."""

    metric: int = 0
    phase: int = 0
    older: int = 0  # the tones before those that the state stands for


START = (Survivor(),) * _STATES


class Verdict(NamedTuple):
    """For models: what the detector gives for a bit."""

    recent: int
    error: int
    margin: int
    disputes: bool


def _branch_table(trust: float, gain: float) -> list[tuple[int, int]]:
    """For each miss in phase, the weight of the bit's magnitude, and the miss left uncorrected.

    The weight is what a unit vector at that angle adds to the length of `trust` of them in line.
    """
    rows = []
    for index in range(2**_MISS_BITS):
        miss = (wrap(index, _MISS_BITS) + 0.25) / 2**_MISS_BITS * math.tau
        unit = cmath.exp(1j * miss)
        left = miss - cmath.phase(1 - gain + gain * unit)
        weight = round((abs(trust + unit) - trust) * _FULL_WEIGHT)
        rows.append((weight, round(left / math.tau * 2**ANGLE_BITS) % 2**ANGLE_BITS))
    return rows


# A short memory forgives tones that are off, until they have been measured; a long one hears more.
_TABLE = _branch_table(trust=0.75, gain=0.49) + _branch_table(trust=5, gain=0.17)


class SequenceDetector(wiring.Component):
    """Find each lane's likeliest tones, given that phase is continuous from bit to bit.

    `i` takes a bit's space correlation and then its mark. A survivor predicts the phase of each,
    and scores the magnitude by how near it came; a lane that is not coherent scores it in full,
    which decides each bit alone. A state is the last three tones.

    From a clock after `lane` shows whose bit it is, three inputs describe that lane: `advance`,
    the phase that the centre frequency has turned since its last bit; `swing`, what half a bit
    of mark adds to that, and of space takes away; and `settled`, to trust the phase for longer.
    `o` gives a `DECISION` 12 clocks after the mark, and `lane` holds until it is taken.

    With it come `margin`, by how much the best sequence beat the rival that ends in the same state
    and so differs three bits back, and whether that rival `disputes` the bit before that too.
    """

    def __init__(self, lanes: Sequence[Lane] = LANES) -> None:
        self._lanes = lanes
        super().__init__(
            {
                "i": In(stream.Signature(polar(READING))),
                "lane": Out(LANE),
                "advance": In(ANGLE_BITS),
                "swing": In(ANGLE_BITS),
                "settled": In(1),
                "o": Out(stream.Signature(DECISION)),
                "margin": Out(MAGNITUDE_BITS),
                "disputes": Out(1),
            }
        )

    @classmethod
    def model(
        cls, survivors: Sequence[Survivor], tones: Sequence[tuple[int, int]], **inputs: Any
    ) -> tuple[list[Survivor], int, int]:
        """New survivors, `recent` and `error`, from the arguments of `model_search`."""
        following, verdict = cls.model_search(survivors, tones, **inputs)
        return following, verdict.recent, verdict.error

    @staticmethod
    def model_search(
        survivors: Sequence[Survivor],
        tones: Sequence[tuple[int, int]],
        *,
        lane: int,
        advance: int,
        swing: int,
        settled: bool,
        lanes: Sequence[Lane] = LANES,
    ) -> tuple[list[Survivor], Verdict]:
        """From the magnitude and angle of each tone: new survivors, and the outputs."""

        def branch(state: int, oldest: int) -> tuple[Survivor, int]:
            (magnitude, angle), half = tones[state & 1], swing if state & 1 else ~swing
            parent = survivors[oldest * _STATES // 2 + state // 2]
            miss = (angle - half - advance - parent.phase) % 2**ANGLE_BITS >> 1
            weight, left = _TABLE[settled << _MISS_BITS | miss]
            score = (magnitude >> 1) * (weight if lanes[lane].coherent else _FULL_WEIGHT)
            dither = parent.phase >> ANGLE_BITS - _WEIGHT_SHIFT
            return Survivor(
                parent.metric + (score + dither >> _WEIGHT_SHIFT),
                (angle + half - left) % 2**ANGLE_BITS,
                (2 * parent.older + oldest) % 2 ** (RECENT_BITS - _STATE_BITS),
            ), clip(wrap(miss, _MISS_BITS), ERROR)

        following, verdicts = [], []
        for state in range(_STATES):
            first, second = branch(state, 0), branch(state, 1)
            lead = second[0].metric - first[0].metric - 1
            winner, error = first if lead < 0 else second
            following.append(winner)
            verdicts.append(
                Verdict(
                    recent=winner.older << _STATE_BITS | state,
                    error=error,
                    margin=max(lead, ~lead) % 2**MAGNITUDE_BITS,
                    disputes=bool((first[0].older ^ second[0].older) & 2),
                )
            )
        # Of equals, the first wins, and those that end in space come first.
        best = max(range(_STATES), key=lambda state: (following[state].metric, -(state & 1)))
        return following, verdicts[best]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout = data.StructLayout(
            {"older": RECENT_BITS - _STATE_BITS, "phase": ANGLE_BITS, "metric": _METRIC_BITS}
        )
        m.submodules.survivors = survivors = BlockRam(layout, 2 * _STATES * len(LANES))
        m.submodules.table = table = memory.Memory(
            shape=data.StructLayout({"weight": signed(8), "left": ANGLE_BITS}),
            depth=len(_TABLE),
            init=[{"weight": weight, "left": left} for weight, left in _TABLE],
        )
        row = table.read_port()

        held, busy = Signal(self.i.payload.shape()), Signal()
        tone = held.tag.tone
        # Each lane reads one half of its survivors and writes the other, by turns.
        halves = Signal(len(LANES))
        half = halves.bit_select(self.lane, 1)
        # A branch is read, looked up, scored and stored in successive clocks.
        clock = Signal(range(_STATES + 4))
        reading, scoring, storing = ((clock - lag)[:_STATE_BITS] for lag in (1, 3, 4))
        m.d.comb += [self.i.ready.eq(~busy & ~self.o.valid), self.lane.eq(held.tag.lane)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(transfer(self.i)):
            m.d.sync += [held.eq(self.i.payload), busy.eq(1)]
        with m.Elif(clock == _STATES + 3):
            m.d.sync += [clock.eq(0), busy.eq(0), self.o.valid.eq(tone), half.eq(half ^ tone)]
        with m.Elif(busy):
            m.d.sync += clock.eq(clock + 1)

        swing = Mux(tone, self.swing, ~self.swing)
        arriving, leaving = Signal(ANGLE_BITS), Signal(ANGLE_BITS)
        m.d.sync += [arriving.eq(held.angle - self.advance - swing), leaving.eq(held.angle + swing)]
        m.d.comb += survivors.read_address.eq(Cat(reading[1:], reading[0], half, self.lane))

        miss = (arriving - survivors.read_data.phase)[1:ANGLE_BITS]
        parent_older, parent_error = Signal.like(survivors.read_data.older), Signal(ERROR)
        m.d.comb += row.addr.eq(Cat(miss, self.settled))
        m.d.sync += [
            parent_older.eq(survivors.read_data.older),
            parent_error.eq(saturate(miss.as_signed(), ERROR.width)),
        ]

        coherent = look_up((lane.coherent for lane in self._lanes), self.lane)
        weight, child, child_error = Signal(signed(8)), survivors.write_data, Signal(ERROR)
        child_phase, child_older = Signal(ANGLE_BITS), Signal.like(parent_older)
        m.d.sync += [
            child_phase.eq(leaving - row.data.left),
            child_older.eq(Cat(scoring[0], parent_older)),
            child_error.eq(parent_error),
        ]
        m.d.comb += [
            weight.eq(Mux(coherent, row.data.weight, _FULL_WEIGHT)),
            child.metric.eq(self._score(m, survivors.read_data.as_value(), weight)),
            child.phase.eq(child_phase),
            child.older.eq(child_older),
        ]

        # The first branch into a state is always stored, and the second replaces it if better.
        # Metrics that are kept inverted are compared by adding, which spares a row of inverters.
        # Only a first branch is ever a rival, and inverting only that gives each flip-flop a gate.
        state, second = Cat(tone, storing[1:]), storing[0]
        rival, best, lead = (Signal(_METRIC_BITS) for _ in range(3))
        rival_older, rival_led, leads = Signal(), Signal(), Signal()
        best_lead = Signal(signed(MAGNITUDE_BITS + 1))
        m.d.sync += [
            rival.eq(Mux(second, child.metric, ~child.metric)),
            rival_older.eq(child.older[1]),
            rival_led.eq(leads),
        ]
        m.d.comb += [
            lead.eq(child.metric + rival),
            survivors.write_address.eq(Cat(state, ~half, self.lane)),
            self.margin.eq(Mux(best_lead[-1], ~best_lead, best_lead)),
        ]
        with m.If(clock >= 4):
            m.d.comb += [
                survivors.write.eq(~second | ~lead[-1]),
                leads.eq((~tone & (storing == 0)) | ~(child.metric + best)[_METRIC_BITS - 1]),
            ]
            with m.If(second & (leads | rival_led)):
                m.d.sync += [
                    best_lead.eq(Cat(lead[:MAGNITUDE_BITS], lead[-1])),
                    self.disputes.eq(child.older[1] ^ rival_older),
                ]
        with m.If(leads):
            m.d.sync += [
                best.eq(~child.metric),
                self.o.payload.recent.eq(Cat(state, child.older)),
                self.o.payload.error.eq(child_error),
            ]
        return m

    def _score(self, m: Module, parent: Value, weight: Value) -> Value:
        """The metric of a `parent` word, two clocks later, plus the weighted magnitude.

        A DSP block takes in only registers with no reset and no constant bit. So the parent's phase
        fills in below the point, where it dithers the rounding, and the magnitude has a sign.
        """
        magnitude = Signal(signed(MAGNITUDE_BITS), reset_less=True)
        before, after = (
            Signal(signed(_METRIC_BITS + _WEIGHT_SHIFT), reset_less=True) for _ in range(2)
        )
        with m.If(self.i.ready):
            m.d.sync += magnitude.eq(Cat(self.i.payload.magnitude[1:], ~self.i.valid))
        m.d.sync += [before.eq(parent[-len(before) :]), after.eq(before + magnitude * weight)]
        return after[_WEIGHT_SHIFT:]
