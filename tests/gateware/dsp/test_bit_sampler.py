import numpy as np
import pytest

from gateware.dsp.bit_sampler import ADJUST_UNIT, BitSampler
from tests.support import pass_through

RESPONSE = {0.0: 1.0, 0.3: 1.0, 0.7: 0.0}
BIT_SAMPLES, TAPS = 30 / 7, 24


def sample(audio, *, adjust=0, stalls=False):
    """The values and centre marks once the filter has filled, at full gain."""
    audio = np.round(audio).astype(int).reshape(len(audio), -1)
    sampler = BitSampler(RESPONSE, sample_rate=30, baud=7, taps=TAPS, channels=audio.shape[1])
    got = pass_through(
        sampler,
        audio.tolist(),
        clocks=14 * len(audio),
        stalls=stalls,
        setup=[(sampler.adjust, adjust)],
    )[14:]
    return 2 * np.array([list(each.value) for each in got]), [each.centre for each in got]


def tone(cycles_a_bit):
    turns = cycles_a_bit * np.arange(120) / BIT_SAMPLES
    return 20_000 * np.c_[np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]


@pytest.mark.parametrize(("frequency", "gain"), [(0.1, 1), (0.5, 0.5), (1.0, 0)])
def test_has_the_response_asked_for(frequency, gain):
    values, _ = sample(tone(frequency))
    assert np.hypot(*values.T) / 20_000 == pytest.approx(gain, abs=0.04)


@pytest.mark.parametrize("adjust", [0, 200, -200])
def test_samples_twice_a_bit_between_the_samples_given(adjust):
    values, centres = sample(tone(0.2), adjust=adjust)
    bits = np.unwrap(np.angle(values @ [1, 1j]))[::2] / (2 * np.pi * 0.2)
    length = np.polyfit(range(len(bits)), bits, 1)[0]
    assert length - 1 == pytest.approx(adjust * ADJUST_UNIT, rel=0.1, abs=0.001)
    assert len(bits) > 15 and np.ptp(bits - length * np.arange(len(bits))) * BIT_SAMPLES < 0.15
    assert abs(np.diff(centres)).all()


def test_an_offset_comes_out_steady_however_the_reader_stalls():
    values, _ = sample(np.full(120, -32768), stalls=True)
    assert set(values.ravel()) == {-32768}


def test_refuses_too_few_samples_a_bit():
    with pytest.raises(ValueError, match=r"2\.5 to 12\.5 samples, not 2"):
        BitSampler(RESPONSE, sample_rate=2, baud=1, taps=12)
