"""The sequence detector: a Viterbi search in which each survivor carries its own phase."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.blockram import BlockRam
from ...dsp.fixed import saturate
from ...dsp.polar import ANGLE_BITS, MAGNITUDE_BITS, polar
from ...ports import transfer
from .clock import READING
from .lanes import ERROR, LANE, LANES, clip, look_up, wrap

__all__ = ["DECISION", "RECENT_BITS", "START", "SequenceDetector", "Survivor"]

_STATE_BITS = 3
_STATES = 1 << _STATE_BITS
RECENT_BITS = 8
# Survivors share an ancestor three bits back, so metrics are near enough to be left to wrap.
_METRIC_BITS = MAGNITUDE_BITS + _STATE_BITS
_MISS_BITS = ANGLE_BITS - 1
_FULL_WEIGHT, _WEIGHT_SHIFT = 64, 7

#: The best survivor's `recent` tones, newest in bit 0, and the phase `error` of the newest, in
#: 128ths of a turn.
DECISION = data.StructLayout({"recent": RECENT_BITS, "error": ERROR})


class Survivor(NamedTuple):
    """For models: the best sequence that ends in one state."""

    metric: int = 0
    phase: int = 0
    older: int = 0  # the tones before those that the state stands for


START = (Survivor(),) * _STATES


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
_TABLE = _branch_table(trust=0.75, gain=0.49) + _branch_table(trust=4, gain=0.2)


def _exceeds(metric: Value, other: Value) -> Value:
    return (other - metric)[_METRIC_BITS - 1]


class SequenceDetector(wiring.Component):
    """Find each lane's likeliest tones, given that phase is continuous from bit to bit.

    `i` takes a bit's space correlation and then its mark. A survivor predicts the phase of each,
    and scores the magnitude by how near it came; a lane that is not coherent scores it in full,
    which decides each bit alone. A state is the last three tones.

    From a clock after `lane` shows whose bit it is, three inputs describe that lane: `advance`,
    the phase that the centre frequency has turned since its last bit; `swing`, what half a bit
    of mark adds to that, and of space takes away; and `settled`, to trust the phase for longer.
    `o` gives a `DECISION` 12 clocks after the mark, and `lane` holds until it is taken.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(polar(READING))),
                "lane": Out(LANE),
                "advance": In(ANGLE_BITS),
                "swing": In(ANGLE_BITS),
                "settled": In(1),
                "o": Out(stream.Signature(DECISION)),
            }
        )

    @staticmethod
    def model(
        survivors: Sequence[Survivor],
        tones: Sequence[tuple[int, int]],
        *,
        lane: int,
        advance: int,
        swing: int,
        settled: bool,
    ) -> tuple[list[Survivor], int, int]:
        """From the magnitude and angle of each tone: new survivors, `recent` and `error`."""
        following = list(survivors)
        best = None
        for tone, (magnitude, angle) in enumerate(tones):
            half = swing if tone else -swing
            for branch in range(_STATES):
                oldest, kept = branch & 1, branch >> 1
                parent, state = survivors[oldest * _STATES // 2 + kept], 2 * kept + tone
                miss = (angle - half - advance - parent.phase) % 2**ANGLE_BITS >> 1
                weight, left = _TABLE[settled << _MISS_BITS | miss]
                score = magnitude * (weight if LANES[lane].coherent else _FULL_WEIGHT)
                child = Survivor(
                    parent.metric + (score >> _WEIGHT_SHIFT),
                    (angle + half - left) % 2**ANGLE_BITS,
                    (2 * parent.older + oldest) % 2 ** (RECENT_BITS - _STATE_BITS),
                )
                if not oldest or child.metric > following[state].metric:
                    following[state] = child
                if best is None or child.metric > best[0]:
                    error = clip(wrap(miss, _MISS_BITS), ERROR)
                    best = child.metric, child.older << _STATE_BITS | state, error
        assert best is not None
        return following, best[1], best[2]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout = data.StructLayout(
            {"metric": _METRIC_BITS, "phase": ANGLE_BITS, "older": RECENT_BITS - _STATE_BITS}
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

        swing = Mux(tone, self.swing, -self.swing)
        arriving, leaving = Signal(ANGLE_BITS), Signal(ANGLE_BITS)
        m.d.sync += [arriving.eq(held.angle - self.advance - swing), leaving.eq(held.angle + swing)]
        m.d.comb += survivors.read_address.eq(Cat(reading[1:], reading[0], half, self.lane))

        miss = (arriving - survivors.read_data.phase)[1:ANGLE_BITS]
        parent, parent_error = Signal(layout), Signal(ERROR)
        m.d.comb += row.addr.eq(Cat(miss, self.settled))
        m.d.sync += [
            parent.eq(survivors.read_data),
            parent_error.eq(saturate(miss.as_signed(), ERROR.width)),
        ]

        coherent = look_up((lane.coherent for lane in LANES), self.lane)
        weight = Signal(signed(8))
        child, child_error, rival = Signal(layout), Signal(ERROR), Signal(_METRIC_BITS)
        m.d.comb += weight.eq(Mux(coherent, row.data.weight, _FULL_WEIGHT))
        m.d.sync += [
            child.metric.eq(parent.metric + (held.magnitude * weight >> _WEIGHT_SHIFT)),
            child.phase.eq(leaving - row.data.left),
            child.older.eq(Cat(scoring[0], parent.older)),
            child_error.eq(parent_error),
            rival.eq(child.metric),
        ]

        # The first branch into a state is always stored, and the second replaces it if better.
        state, best = Cat(tone, storing[1:]), Signal(_METRIC_BITS)
        m.d.comb += [
            survivors.write_address.eq(Cat(state, ~half, self.lane)),
            survivors.write_data.eq(child),
        ]
        with m.If(clock >= 4):
            m.d.comb += survivors.write.eq(~storing[0] | _exceeds(child.metric, rival))
            with m.If((~tone & (storing == 0)) | _exceeds(child.metric, best)):
                m.d.sync += [
                    best.eq(child.metric),
                    self.o.payload.recent.eq(Cat(state, child.older)),
                    self.o.payload.error.eq(child_error),
                ]
        return m
