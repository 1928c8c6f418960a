import numpy as np
import pytest
from scipy import signal

from gateware.dsp.notch import WhistleNotch
from tests.support import pass_through

RATE = 8000


def notch():
    return WhistleNotch(sample_rate=RATE, width=18, patience=0.04)


def whistle(hertz, amplitude, length):
    noise = np.random.default_rng(0).normal(0, amplitude / 10, length)
    return np.rint(amplitude * np.sin(2 * np.pi * hertz * np.arange(length) / RATE) + noise)


def heard(samples, **options):
    return np.array([*notch().model(samples.astype(int).tolist(), **options)])


def test_gateware_equals_the_model_through_an_overflow():
    square = 32767 * np.sign(whistle(1900, 100, 400))
    noise = np.random.default_rng(0).integers(-3000, 3000, 600)
    samples = np.r_[whistle(1900, 9000, 800), square, noise].astype(int).tolist()
    expected = [*notch().model(samples)]
    assert pass_through(notch(), samples, clocks=5 * len(samples)) == expected
    assert expected[:30] == samples[:30] and expected[750:800] != samples[750:800]


@pytest.mark.parametrize("hertz", [500, 1200, 1733, 2200, 3000])
@pytest.mark.parametrize("amplitude", [1000, 20_000])
def test_a_tone_is_20_db_down_within_a_quarter_second(hertz, amplitude):
    samples = whistle(hertz, amplitude, 4000)
    frequencies, (before, after) = signal.welch(
        np.array([samples, heard(samples)])[:, 2000:], RATE, detrend=False
    )
    gains, distance = after / before, abs(frequencies - hertz)
    assert gains[distance.argmin()] < 0.01
    assert gains[distance > 400] == pytest.approx(1, abs=0.2)


def test_changes_nothing_in_noise_or_when_not_allowed_or_once_the_tone_has_gone():
    noise, tone = np.random.default_rng(1).integers(-3000, 3000, 8000), whistle(1500, 9000, 2000)
    assert (heard(noise) == noise).all()
    assert (heard(tone, allowed=lambda: False) == tone).all()
    assert (heard(np.r_[tone, noise])[-5000:] == noise[-5000:]).all()


def test_an_overflow_leaves_no_oscillation():
    for hertz in range(200, 4000, 200):
        square = 32767 * np.sign(whistle(hertz, 100, 1500))
        assert abs(heard(np.r_[square, np.zeros(1500)])[-200:]).max() < 100


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [({"width": 1000}, "from 1.6 to 160 Hz, not 1000"), ({"patience": 0}, "64 samples or more")],
)
def test_refuses(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        WhistleNotch(**{"sample_rate": RATE, "width": 40, "patience": 0.1, **settings})
