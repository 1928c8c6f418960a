import numpy as np
import pytest
from scipy import signal

from gateware.dsp.lowpass import DcBlocker, LowPass
from tests.support import ORIGINAL_RATE, stepped


def test_gives_the_original_shift_at_its_rate():
    dut = LowPass(sample_rate=ORIGINAL_RATE, cutoff=307, width=18)
    assert dut.shift == 6
    assert dut.cutoff == pytest.approx(307, abs=1)


def test_is_one_pole_with_a_gain_of_two():
    dut = LowPass(sample_rate=60_000, cutoff=307, width=16)
    noise = np.random.default_rng(0).integers(-32768, 32768, 500)
    got = stepped(dut, i=noise)
    assert got.tolist() == dut.model(noise.tolist())
    assert np.abs(got - signal.lfilter([2 / 32], [1, -31 / 32], noise)).max() <= 32


@pytest.mark.parametrize("level", [-32768, 32767])
def test_full_scale_does_not_overflow(level):
    got = stepped(LowPass(sample_rate=60_000, cutoff=3000, width=16), i=[level] * 150)
    assert got[-1] == pytest.approx(2 * level, abs=8)


def test_refuses_a_corner_that_one_shift_cannot_give():
    with pytest.raises(ValueError, match="at most 3000 Hz"):
        LowPass(sample_rate=48_000, cutoff=4000, width=16)


def test_dc_blocker_keeps_the_tone_and_loses_the_offset():
    tone = 8000 * np.sin(2 * np.pi * np.arange(600) / 6)
    got = stepped(DcBlocker(sample_rate=8000, cutoff=40, width=16), i=tone + 20_000)[-120:]
    assert abs(got.mean()) < 3
    assert got.std() == pytest.approx(tone.std(), rel=0.03)


def test_dc_blocker_saturates():
    got = stepped(DcBlocker(sample_rate=8000, cutoff=40, width=16), i=[-30_000] * 200 + [30_000])
    assert got[-1] == 32767
