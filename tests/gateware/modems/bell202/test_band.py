import numpy as np
import pytest
from scipy import signal

from gateware.modems.bell202.band import BandFilter
from gateware.modems.bell202.waveform import Waveform
from tests.support import pass_through


@pytest.fixture
def band():
    return BandFilter(Waveform())


def test_gateware_equals_the_model_even_on_the_worst_input(band):
    worst = np.where(band.taps > 0, 32767, -32768)
    samples = np.r_[worst, ~worst, np.random.default_rng(0).integers(-32768, 32768, 96)]
    got = pass_through(band, samples.tolist(), clocks=10 * len(samples))
    assert got == band.model(samples).tolist()
    assert max(got) > 32000 and min(got) < -32000


def test_response_is_what_scipy_finds(band):
    frequencies = np.arange(0, 24_000, 100)
    _, response = signal.freqz(band.taps / 2**15, worN=frequencies, fs=48_000)
    undelayed = response * np.exp(2j * np.pi * frequencies * band.delay)
    assert np.allclose(band.response(frequencies), undelayed)


@pytest.mark.parametrize(
    ("frequencies", "least_db"),
    [([0, 50, 60], 40), (np.arange(8000 - 2500, 24_000, 50), 40)],
    ids=["hum", "what would fold into the band"],
)
def test_rejects(band, frequencies, least_db):
    weaker_tone = band.response([1200, 2200]).min()
    assert abs(band.response(frequencies)).max() < weaker_tone * 10 ** (-least_db / 20)
