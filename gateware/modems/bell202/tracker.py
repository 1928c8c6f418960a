"""Tone tracking: how far a transmitter's tones are from where they should be."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.polar import ANGLE_BITS
from .detector import DECISION, RECENT_BITS
from .lanes import ERROR, GEAR, LANE, LANES, Lane, lane_state, look_up, wrap
from .waveform import Waveform

__all__ = ["ToneTracker", "TrackerState"]

_FRACTION_BITS = 6
_WIDTH = 12  # which reaches an eighth of a turn a bit: 150 Hz at 1200 baud
_SHIFTS = (3, 3, 1, 0)  # by gear: loop gains of 1/16, 1/16, 1/64 and 1/128
# The top gear learns only from the bits whose oldest tone is space. That halves its gain again,
# where a longer fraction would need a third block RAM.
_TOP_GEAR, _OLDEST = GEAR[-1], RECENT_BITS - 1
_TICK_BITS = 7  # the fraction in the phase that a tick is worth
_ROUNDING = 2  # what rounding down, here and in the detector, takes from a bit's phase
_LEAK_SHIFT = 5


@dataclass
class TrackerState:
    """For models: one lane of a `ToneTracker`."""

    turn: int = 0
    offset: int = 0
    spread: int = 0


class ToneTracker(wiring.Component):
    """The `advance` and `swing` that `SequenceDetector` needs, a clock after `lane` changes.

    Two loops a lane learn from the phase error of each `decision`, at `step`: one the offset that
    both tones share, and one the distance between them. Both rest at zero in `gear` 0. `advance`
    allows for the ticks that the clock really `moved`, so that steering it costs no phase.

    Where `lanes` guess at the offset, its loop runs in gear 0 too, with a leak, since the lane must
    pull a signal in before it can lock. `detuning` is the lane's whole offset, in 256ths of the
    baud, and `nearest` says that no other lane's guess is much nearer to it.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        ticks_per_bit: float,
        moved_bits: int,
        lanes: Sequence[Lane] = LANES,
    ) -> None:
        self._guesses = [round(lane.offset * 2**ANGLE_BITS) for lane in lanes]
        self._pulls_in = any(self._guesses)
        per_hz = 2**ANGLE_BITS / waveform.baud
        self._per_tick = round(waveform.centre * per_hz / ticks_per_bit * 2**_TICK_BITS)
        swing = (waveform.mark - waveform.space) / 4 * per_hz
        self._swings = [round(swing * lane.spread) % 2**ANGLE_BITS for lane in lanes]
        super().__init__(
            {
                "lane": In(LANE),
                "step": In(1),
                "decision": In(DECISION),
                "gear": In(GEAR),
                "moved": In(moved_bits),
                "advance": Out(ANGLE_BITS),
                "swing": Out(ANGLE_BITS),
                "detuning": Out(signed(ANGLE_BITS)),
                "nearest": Out(1),
            }
        )

    def model_outputs(self, state: TrackerState, lane: int) -> tuple[int, int]:
        """`advance` and `swing`."""
        advance = state.turn + self._guesses[lane] + (state.offset >> _FRACTION_BITS)
        swing = self._swings[lane] + (state.spread >> _FRACTION_BITS + 1)
        return advance % 2**ANGLE_BITS, swing % 2**ANGLE_BITS

    def model_step(
        self, state: TrackerState, *, recent: int, error: int, gear: int, moved: int
    ) -> None:
        """Take a `step`."""
        change = 0 if gear == _TOP_GEAR and recent >> _OLDEST else error << _SHIFTS[gear]
        side = (recent & 1) + (recent >> 1 & 1) - 1
        state.turn = (moved * self._per_tick >> _TICK_BITS) + _ROUNDING
        if gear or self._pulls_in:
            leak = 0 if gear else state.offset >> _LEAK_SHIFT
            state.offset = wrap(state.offset + change - leak, _WIDTH)
        else:
            state.offset = 0
        state.spread = wrap(state.spread + side * change, _WIDTH) if gear else 0

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout = data.StructLayout(
            {"turn": ANGLE_BITS, "offset": signed(_WIDTH), "spread": signed(_WIDTH)}
        )
        old, new = lane_state(m, layout, lane=self.lane, write=self.step)
        change = Signal(signed(ERROR.width + max(_SHIFTS)))
        with m.Switch(self.gear):
            for gear, shift in enumerate(_SHIFTS):
                with m.Case(gear):
                    m.d.comb += change.eq(self.decision.error.shift_left(shift))
        with m.If((self.gear == _TOP_GEAR) & self.decision.recent[_OLDEST]):
            m.d.comb += change.eq(0)
        # Across an edge, half a bit of each tone hides any error in the distance between them.
        tone, before = self.decision.recent[:2]
        towards_mark = Mux(tone != before, 0, Mux(tone, change, -change))
        m.d.comb += [
            new.turn.eq(self.moved * self._per_tick + (_ROUNDING << _TICK_BITS) >> _TICK_BITS),
            self.detuning.eq(look_up(self._guesses, self.lane) + (old.offset >> _FRACTION_BITS)),
            self.nearest.eq((old.offset[-1] == old.offset[-2]) | (not self._pulls_in)),
            self.advance.eq(old.turn + self.detuning),
            self.swing.eq(look_up(self._swings, self.lane) + (old.spread >> _FRACTION_BITS + 1)),
        ]
        locked = self.gear != 0
        with m.If(locked):
            m.d.comb += new.spread.eq(old.spread + towards_mark)
        if self._pulls_in:
            leak = Mux(locked, 0, old.offset.shift_right(_LEAK_SHIFT))
            m.d.comb += new.offset.eq(old.offset + (change - leak))
        else:
            m.d.comb += new.offset.eq(Mux(locked, old.offset + change, 0))
        return m
