"""Tone tracking: how far a transmitter's tones are from where they should be."""

from dataclasses import dataclass

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.polar import ANGLE_BITS
from .detector import DECISION
from .lanes import ERROR, GEAR, LANE, LANES, lane_state, look_up, wrap
from .waveform import Waveform

__all__ = ["ToneTracker", "TrackerState"]

_FRACTION_BITS = 6
_WIDTH = 12  # which reaches an eighth of a turn a bit: 150 Hz at 1200 baud
_SHIFTS = (0, 3, 1, 0)  # by gear: loop gains of 1/16, 1/64 and 1/128 from gear 1 up
_TICK_BITS = 7  # the fraction in the phase that a tick is worth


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
    """

    def __init__(self, waveform: Waveform, *, ticks_per_bit: float, moved_bits: int) -> None:
        per_hz = 2**ANGLE_BITS / waveform.baud
        self._per_tick = round(waveform.centre * per_hz / ticks_per_bit * 2**_TICK_BITS)
        swing = (waveform.mark - waveform.space) / 4 * per_hz
        self._swings = [round(swing * lane.spread) % 2**ANGLE_BITS for lane in LANES]
        super().__init__(
            {
                "lane": In(LANE),
                "step": In(1),
                "decision": In(DECISION),
                "gear": In(GEAR),
                "moved": In(moved_bits),
                "advance": Out(ANGLE_BITS),
                "swing": Out(ANGLE_BITS),
            }
        )

    def model_outputs(self, state: TrackerState, lane: int) -> tuple[int, int]:
        """`advance` and `swing`."""
        advance = state.turn + (state.offset >> _FRACTION_BITS)
        swing = self._swings[lane] + (state.spread >> _FRACTION_BITS + 1)
        return advance % 2**ANGLE_BITS, swing % 2**ANGLE_BITS

    def model_step(
        self, state: TrackerState, *, recent: int, error: int, gear: int, moved: int
    ) -> None:
        """Take a `step`."""
        change = error << _SHIFTS[gear]
        side = (recent & 1) + (recent >> 1 & 1) - 1
        state.turn = moved * self._per_tick >> _TICK_BITS
        state.offset = wrap(state.offset + change, _WIDTH) if gear else 0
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
        # Across an edge, half a bit of each tone hides any error in the distance between them.
        tone, before = self.decision.recent[:2]
        towards_mark = Mux(tone != before, 0, Mux(tone, change, -change))
        m.d.comb += [
            new.turn.eq(self.moved * self._per_tick >> _TICK_BITS),
            self.advance.eq(old.turn + (old.offset >> _FRACTION_BITS)),
            self.swing.eq(look_up(self._swings, self.lane) + (old.spread >> _FRACTION_BITS + 1)),
        ]
        with m.If(self.gear != 0):
            m.d.comb += [
                new.offset.eq(old.offset + change),
                new.spread.eq(old.spread + towards_mark),
            ]
        return m
