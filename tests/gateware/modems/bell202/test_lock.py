import numpy as np
import pytest

from gateware.modems.bell202.lanes import LANES
from gateware.modems.bell202.lock import LockDetector, LockState
from tests.gateware.modems.bell202.stepping import step
from tests.support import simulate


def clean(count, loudness=80):
    """Rows of recent tones, phase error, mark and space, as a perfect signal gives them."""
    pair = [(0x55, 0, loudness, loudness - 16), (0xAA, 0, loudness - 16, loudness)]
    return pair * (count // 2)


def noise(count):
    rows = np.random.default_rng(0).integers([0, -16, 60, 60], [256, 16, 90, 90], (count, 4))
    return rows.tolist()


def run(rows, lanes=(0,)):
    """Gear, score and carrier at each of `rows`, which each of `lanes` hears."""
    dut, outputs = LockDetector(), []

    async def bench(ctx):
        for recent, error, mark, space in rows:
            inputs = {"decision": {"recent": recent, "error": error}, "mark": mark, "space": space}
            for lane in lanes:
                read = ["gear", "score", "carrier"]
                outputs.append(await step(ctx, dut, read=read, lane=lane, **inputs))

    simulate(dut, bench)
    return np.array(outputs).T.tolist()


def test_gateware_equals_the_model():
    rows, lanes = clean(100) + noise(60) + [(0, 0, 0, 127), (1, 0, 127, 0)], (0, len(LANES) - 1)
    states, gears, scores = {lane: LockState() for lane in lanes}, [], []
    for recent, error, mark, space in rows:
        for lane, state in states.items():
            gears.append(state.gear)
            LockDetector.model(state, lane=lane, recent=recent, error=error, mark=mark, space=space)
            scores.append(state.score)
    assert run(rows, lanes)[:2] == [gears, scores]
    assert set(gears) == {0, 1, 2, 3}


@pytest.mark.parametrize("loudness", [20, 120])
def test_carrier_follows_a_signal_of_any_loudness_and_not_the_noise_after_it(loudness):
    *_, carrier = run(clean(20, loudness) + noise(60))
    assert not carrier[0] and all(carrier[12:20]) and not any(carrier[45:])


def test_a_steady_tone_is_no_carrier():
    *_, carrier = run([(0xFF, 0, 80, 60)] * 40)
    assert not any(carrier)
