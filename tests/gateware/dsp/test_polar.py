import numpy as np

from gateware.dsp.polar import ToPolar
from tests.support import pass_through

WIDTH = 17
LIMIT = 1 << WIDTH - 1


def test_gateware_equals_the_model_up_to_the_corners():
    rng = np.random.default_rng(0)
    corners = [(x, y) for x in (-LIMIT, -1, 0, LIMIT - 1) for y in (-LIMIT, -1, 0, LIMIT - 1)]
    scattered = rng.integers(-LIMIT, LIMIT, (100, 2)) >> rng.integers(14, size=(100, 1))
    x, y = np.r_[corners, scattered].T.tolist()
    vectors = [{"x": x[n], "y": y[n], "tag": n} for n in range(len(x))]
    got = pass_through(ToPolar(width=WIDTH, tag=8), vectors, clocks=12 * len(vectors))
    expected = list(zip(range(len(x)), *ToPolar.model(x, y), strict=True))
    assert [(each.tag, each.magnitude, each.angle) for each in got] == expected


def test_model_is_as_accurate_as_documented():
    rng = np.random.default_rng(0)
    exact = np.round(10 ** rng.uniform(0, 4.5, 50_000) * np.exp(2j * np.pi * rng.random(50_000)))
    magnitude, angle = ToPolar.model(exact.real.astype(int), exact.imag.astype(int))
    length = abs(exact) * ToPolar.GAIN
    assert np.all(abs(magnitude - length) <= 0.01 * length + 5)
    miss = np.angle(exact * np.exp(-2j * np.pi * angle / 256), deg=True)
    assert abs(miss[abs(exact) > 100]).max() <= 4


def test_a_magnitude_that_does_not_fit_saturates():
    assert ToPolar.model(-LIMIT, -LIMIT)[0] == 65535
