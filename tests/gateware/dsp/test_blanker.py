import numpy as np
import pytest

from gateware.dsp.blanker import ClickBlanker
from tests.support import pass_through


def tone(amplitude, length=1000):
    return np.rint(amplitude * np.sin(0.95 * np.arange(length))).astype(int)


def blanked(samples):
    return np.flatnonzero([flag for _, flag in ClickBlanker.model(samples.tolist())]).tolist()


def test_gateware_equals_the_model_from_silence_to_full_scale():
    rng = np.random.default_rng(0)
    spiky = (300 * rng.standard_cauchy(200)).clip(-32768, 32767).astype(int)
    samples = np.r_[[0] * 5, spiky, [-32768] * 200, 32767, tone(3, 20)].tolist()
    got = pass_through(ClickBlanker(), samples, clocks=6 * len(samples))
    assert got == [sample for sample, _ in ClickBlanker.model(samples)]


@pytest.mark.parametrize("amplitude", [30, 8000])
def test_silences_a_click_and_its_neighbours_and_delays_the_rest(amplitude):
    samples = tone(amplitude)
    samples[500] = -3 * amplitude
    expected = np.r_[0, samples[:-1]]
    expected[500:504] = 0
    assert [sample for sample, _ in ClickBlanker.model(samples.tolist())][50:] == [*expected[50:]]
    assert [index for index in blanked(samples) if index >= 50] == [*range(500, 504)]


def test_flags_whose_lone_bit_is_12_db_louder_are_soon_no_clicks():
    samples = tone(2000, 2160) * np.tile(np.repeat([1, 4], [47, 7]), 40)
    assert max(blanked(samples)) < 10 * 54
