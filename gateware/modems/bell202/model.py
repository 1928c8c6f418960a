"""The receiver as an integer model: the models of its parts, joined as the parts are."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp.logarithm import eighth_octaves_model
from .carrier import CarrierDetector, CarrierState
from .clock import ClockState
from .confidence import DECISION_DELAY, ConfidenceMeter, ConfidenceState
from .detector import START
from .lanes import SETTLED_GEAR
from .lock import LockState
from .tracker import TrackerState

if TYPE_CHECKING:
    from .receiver import Bell202Receiver

__all__: list[str] = []


class SoftBit(NamedTuple):
    """A bit, its lane's lock score, and its confidence."""

    level: int
    score: int
    confidence: int


def model_lanes(receiver: "Bell202Receiver", samples: ArrayLike) -> list[list[SoftBit]]:
    """What each lane gives for `samples`. They run together, since the notch heeds them all."""
    carrier, block = CarrierState(), receiver.correlator.bank.block
    lanes = [_LaneModel(receiver, number, carrier) for number in range(receiver.lanes)]
    filtered = receiver.band.model(samples)
    notched = receiver.notch.model(filtered.tolist(), allowed=lambda: carrier.quiet)
    for index, (sample, blanked) in enumerate(receiver.blanker.model(notched)):
        filtered[index] = sample & ~1 | blanked
        if (index + 1) % block == 0:
            for lane in lanes:
                lane.visit(filtered, newest=index)
    return [lane.bits for lane in lanes]


class _LaneModel:
    def __init__(self, receiver: "Bell202Receiver", number: int, carrier: CarrierState) -> None:
        self.bits: list[SoftBit] = []
        self._receiver, self._number, self._carrier = receiver, number, carrier
        self._clock, self._tracker, self._lock = ClockState(), TrackerState(), LockState()
        self._survivors, self._pending = list(START), ConfidenceState()

    def visit(self, history: NDArray[np.int64], *, newest: int) -> None:
        """Decide the next bit, if the block that ends at `newest` completes it."""
        parts, lane, clock, lock = self._receiver, self._number, self._clock, self._lock
        age = parts.clock.model_age(clock, newest // parts.correlator.bank.block)
        if age < 0:
            return
        magnitudes, angles = parts.correlator.model(
            history,
            tilt=parts.responses[lane],
            tone=[0, 1, 0, 1],
            newest=newest,
            age=np.repeat([age, age + parts.clock.edge_age], 2),
        )
        space, mark, edge_space, edge_mark = map(eighth_octaves_model, magnitudes.tolist())
        advance, swing = parts.tracker.model_outputs(self._tracker, lane)
        gear, mark_led = lock.gear, lock.mark_leads
        self._survivors, (recent, error, margin, disputes) = parts.detector.model_search(
            self._survivors,
            list(zip(magnitudes[:2].tolist(), angles[:2].tolist(), strict=True)),
            lane=lane,
            advance=advance,
            swing=swing,
            settled=gear >= SETTLED_GEAR,
            lanes=parts.guesses,
        )

        late = clock.turned * parts.contrast.model(mark=edge_mark, space=edge_space, recent=recent)
        moved = parts.clock.model_steer(clock, late=late, turned=recent % 4 in (1, 2), gear=gear)
        parts.tracker.model_step(self._tracker, recent=recent, error=error, gear=gear, moved=moved)
        parts.lock.model(
            lock, lane=lane, recent=recent, error=error, mark=mark, space=space, lanes=parts.guesses
        )
        swapped = lock.mark_leads != mark_led
        CarrierDetector.model(self._carrier, lane=lane, score=lock.score, swapped=swapped)
        confidence = ConfidenceMeter.model(
            self._pending,
            margin=eighth_octaves_model(margin),
            tone=lock.loudness,
            score=lock.score,
            disputes=disputes,
            blanked=parts.correlator.model_flagged(history, newest=newest, age=age),
        )
        self.bits.append(SoftBit(recent >> DECISION_DELAY & 1, lock.score, confidence))
