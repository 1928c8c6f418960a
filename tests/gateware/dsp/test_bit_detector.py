import numpy as np
import pytest

from gateware.dsp.bit_detector import BitDetector
from sim.models import g3ruh
from tests.support import put, simulate

BITS = np.random.default_rng(4).integers(0, 2, 130)


def detect(values):
    """Level, timing error and carrier after each pair of an edge and a centre."""
    detector, rows = BitDetector(width=14), []

    async def bench(ctx):
        ctx.set(detector.o.ready, 1)
        for edge, centre in np.round(values).astype(int).reshape(-1, 2).tolist():
            await put(ctx, detector.i, [{"value": edge}, {"value": centre, "centre": 1}])
            await ctx.tick().repeat(9)
            ports = (detector.o.payload.level, detector.probes["timing_error"].value)
            rows.append([*map(ctx.get, ports), ctx.get(detector.carrier)])

    simulate(detector, bench)
    return np.array(rows).T


def half_bits(tenths_early=0):
    return g3ruh.modulate(BITS, baud=1, rate=10)[55 - tenths_early :: 5][: 2 * len(BITS)]


@pytest.mark.parametrize(("gain", "offset"), [(4000, 0), (-100, 60)])
def test_finds_data_and_carrier_at_any_level_and_polarity(gain, offset):
    levels, errors, carrier = detect(gain * half_bits() + offset)
    assert np.array_equal(levels[30:], BITS[30:] ^ (gain < 0))
    assert carrier[60:].all() and abs(errors[70:].mean()) < 1


@pytest.mark.parametrize("tenths_early", [1, -1])
@pytest.mark.parametrize("gain", [4000, -200])
def test_timing_error_has_the_same_size_at_any_level(gain, tenths_early):
    _, errors, _ = detect(gain * half_bits(tenths_early))
    assert errors[50:].mean() == pytest.approx(3.7 * tenths_early, abs=1.3)


@pytest.mark.parametrize("spread", [0, 1500])
def test_silence_and_noise_are_no_carrier(spread):
    assert not detect(np.random.default_rng(5).normal(0, spread, 400))[2].any()
