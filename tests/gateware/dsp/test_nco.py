import numpy as np
import pytest

from gateware.dsp.nco import TableOscillator
from tests.support import stepped


def test_follows_a_sine_through_a_change_of_frequency():
    dut = TableOscillator(sample_rate=48_000, amplitude=0.5, table_bits=10)
    tones = np.repeat([1200, 2200, 387], 150)
    got = stepped(dut, increment=[dut.increment_for(tone) for tone in tones])
    ideal = 16384 * np.sin(2 * np.pi * np.cumsum(tones) / 48_000)
    assert np.abs(got[1:] - ideal[:-1]).max() < 16384 * 0.012


def test_restart_holds_it_at_phase_zero():
    dut = TableOscillator(sample_rate=48_000, amplitude=1)
    got = stepped(dut, increment=[9999] * 20, restart=[0] * 10 + [1] * 10)
    assert got[1:10].all() and not got[11:].any()


def test_refuses_a_tone_that_would_alias():
    with pytest.raises(ValueError, match="under 24000 Hz"):
        TableOscillator(sample_rate=48_000, amplitude=1).increment_for(24_000)
