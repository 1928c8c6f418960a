import numpy as np
import pytest
from scipy import signal

from gateware.dsp.butterworth import STEPS_A_CYCLE, Butterworth
from tests.support import trace


def filtered(samples):
    steps = np.arange(2 * len(samples)) % 2 == 0
    return np.array(trace(Butterworth(), i=np.repeat(samples, 2), step=steps)["o"][::2])


def test_has_the_response_of_scipys():
    cycles = np.array([2, 5, 8, 10, 20])  # in 500 steps
    waves = np.sin(2 * np.pi * np.outer(np.arange(800), cycles) / 500)
    gains = abs(np.fft.rfft(filtered(6000 * waves.sum(axis=1))[300:])[cycles]) / 250 / 6000
    _, ideal = signal.freqz(*signal.butter(4, 1 / STEPS_A_CYCLE, fs=1), cycles / 500, fs=1)
    assert 20 * np.log10(gains / abs(ideal)) == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize("last", [32_767, -77])
def test_saturates_on_a_full_step_and_comes_to_rest_at_zero(last):
    output = filtered(np.repeat([-32_768, 32_767, last, 0], [150, 150, 50, 400]))
    assert output[60:150].max() < -30_000 and output[210:300].min() > 30_000
    assert not output[-50:].any()
