import numpy as np
import pytest

from gateware.dsp.slicer import TrackingSlicer
from tests.support import simulate

PORTS = ("level", "threshold", "amplitude", "stray", "stuck")


def slice_all(values, *, searching):
    """Each of `PORTS` after each value; the slicer searches for the first `searching`."""
    slicer, rows = TrackingSlicer(width=12), []

    async def bench(ctx):
        for number, value in enumerate(np.asarray(values).tolist()):
            ctx.set(slicer.searching, number < searching)
            ctx.set(slicer.i, value)
            ctx.set(slicer.step, 1)
            await ctx.tick()
            ctx.set(slicer.step, 0)
            await ctx.tick().repeat(2)
            rows.append([ctx.get(getattr(slicer, port)) for port in PORTS])

    simulate(slicer, bench)
    return dict(zip(PORTS, np.array(rows).T, strict=True))


@pytest.mark.parametrize("offset", [0, 300, -1500])
def test_finds_a_signal_at_any_offset(offset):
    bits = np.random.default_rng(3).integers(0, 2, 160)
    got = slice_all(offset + 400 * (2 * bits - 1), searching=90)
    assert np.array_equal(got["level"][70:], bits[70:])
    assert got["threshold"][-1] == pytest.approx(offset, abs=8)
    assert got["amplitude"][-1] == pytest.approx(400, abs=8)


def test_threshold_ignores_the_ratio_of_ones_to_zeros():
    got = slice_all([900, 100] * 30 + ([900] * 7 + [100]) * 15, searching=40)
    assert abs(got["threshold"][80:] - 500).max() < 10


def test_marks_a_stray_value_and_a_stuck_line():
    got = slice_all([400, -400] * 30 + [150] + [400] * 40, searching=0)
    assert np.flatnonzero(got["stray"][40:]).tolist() == [20]
    assert not got["stuck"][:90].any() and got["stuck"][95:].all()
