"""How sure the receiver is of each bit that it gives out."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...ports import CONFIDENCE
from .contrast import LOUDNESS
from .lanes import SCORE

__all__: list[str] = []

#: Bits from deciding one to giving it out. Waiting longer changes no frame.
DECISION_DELAY = 5
_JUDGED_AFTER = 3
#: Of a lane's bits that are not yet given out: two confidences, and which others were blanked.
PENDING = data.StructLayout({"newer": CONFIDENCE, "older": CONFIDENCE, "blanked": _JUDGED_AFTER})

_SURE = 2**CONFIDENCE.width - 1
_EVEN = 5  # for a margin as large as the tone, in a lane with no score
_BLANKED = 2  # the most for a bit that has lost samples


@dataclass
class ConfidenceState:
    """For models: one lane's `PENDING`."""

    newer: int = 0
    older: int = 0
    blanked: int = 0


class ConfidenceMeter(wiring.Component):
    """Turn the detector's `margin` for the bit three back into `o` for the bit five back.

    `margin` and `tone` are both `LOUDNESS`es, steady from a clock before `o` is read. Each 3 dB by
    which the margin falls short costs a step, and each third of the lane's `score` that is missing
    costs two, because the loud noise of an FM fade has wide margins too. A rival that also
    `disputes` the bit before leaves that one no surer than this. If the newest bit was
    `blanked`, even in part, it will get 2 at most.

    It keeps no state: `following` is to come back as `pending` with the lane's next bit.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "margin": In(LOUDNESS),
                "tone": In(LOUDNESS),
                "score": In(SCORE),
                "disputes": In(1),
                "blanked": In(1),
                "pending": In(PENDING),
                "following": Out(PENDING),
                "o": Out(CONFIDENCE),
            }
        )

    @staticmethod
    def model(
        state: ConfidenceState, *, margin: int, tone: int, score: int, disputes: bool, blanked: bool
    ) -> int:
        """`o`, as `state` moves on a bit."""
        capped, state.blanked = divmod(2 * state.blanked + blanked, 2**_JUDGED_AFTER)
        most = _BLANKED if capped else _SURE
        newest = max(0, min(most, (margin - tone >> 2) + 2 * (score >> 4) + _EVEN))
        given = state.older
        state.newer, state.older = newest, min(state.newer, newest) if disputes else state.newer
        return given

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        steps, total = Signal(signed(LOUDNESS.width - 1)), Signal(signed(LOUDNESS.width))
        judged, newest, before = Signal(CONFIDENCE), self.following.newer, self.pending.newer
        m.d.sync += steps.eq(self.margin - self.tone >> 2)
        m.d.comb += [
            total.eq(steps + (self.score[4:] << 1) + _EVEN),
            judged.eq(Mux(total[-1], 0, Mux(total[CONFIDENCE.width :].any(), _SURE, total))),
            newest.eq(Mux(self.pending.blanked[-1] & (judged > _BLANKED), _BLANKED, judged)),
            self.following.blanked.eq(Cat(self.blanked, self.pending.blanked)),
            self.following.older.eq(Mux(self.disputes & (newest < before), newest, before)),
            self.o.eq(self.pending.older),
        ]
        return m
