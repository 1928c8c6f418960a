import numpy as np
import pytest

from gateware.modems.bell202.lanes import LANES, wrap
from gateware.modems.bell202.tracker import ToneTracker, TrackerState
from gateware.modems.bell202.waveform import Waveform
from tests.gateware.modems.bell202.stepping import step
from tests.support import simulate


@pytest.fixture
def tracker():
    return ToneTracker(Waveform(), ticks_per_bit=64, moved_bits=7)


def test_gateware_equals_the_model(tracker):
    rng, states = np.random.default_rng(0), [TrackerState() for _ in LANES]

    async def bench(ctx):
        rows = rng.integers([0, 0, -16, 0, 0], [len(LANES), 256, 16, 4, 128], (400, 5))
        for lane, recent, error, gear, moved in rows.tolist():
            decision = {"recent": recent, "error": error}
            inputs = {"lane": lane, "decision": decision, "gear": gear, "moved": moved}
            outputs = await step(ctx, tracker, read=["advance", "swing"], **inputs)
            assert outputs == tracker.model_outputs(states[lane], lane)
            tracker.model_step(states[lane], recent=recent, error=error, gear=gear, moved=moved)

    simulate(tracker, bench)


@pytest.mark.parametrize(("mark", "space"), [(1200, 2200), (1260, 2260), (1300, 2100)])
def test_learns_the_tones_and_forgets_them_when_lock_is_lost(tracker, mark, space):
    def tones():
        advance, swing = tracker.model_outputs(state, 0)
        centre, half = 1700 + wrap(advance - 363, 8) * 1200 / 256, wrap(swing, 8) * 2400 / 256
        return centre - half, centre + half

    state, recent = TrackerState(), 0
    for tone in np.random.default_rng(0).integers(2, size=400).tolist():
        recent = (2 * recent + tone) % 4
        wrong = np.subtract((space, mark), tones())
        error = round((wrong[tone] + wrong[recent >> 1]) / 2 / 1200 * 128)
        tracker.model_step(state, recent=recent, error=error, gear=1, moved=64)
    assert tones() == pytest.approx((space, mark), abs=12)
    tracker.model_step(state, recent=0, error=0, gear=0, moved=64)
    assert tones() == pytest.approx((2200, 1200), abs=12)
