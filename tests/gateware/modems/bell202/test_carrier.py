"""Carrier detect of the default design. test_access.py has what the links do with it."""

import numpy as np
import pytest

from markspace.bench.carrier import SIGNALS, carrier_of, delays
from markspace.bench.noise import NOISES
from markspace.bench.packets import random_frames
from sim.models.channels import RATE, at_level, fm_link, hum
from tests.support import packet_audio

BIT = RATE // 1200


@pytest.mark.parametrize(
    "name", ["clean, silence between", "white noise, 12 dB", "FM, 20 dB, open squelch"]
)
def test_on_within_40_bits_and_off_within_24(name):
    path, waveform = SIGNALS[name]
    on, off, held = delays(np.random.default_rng(0), path, 4, **waveform)
    assert on.min() > 0 and on.max() <= 40
    assert off.min() > 0 and off.max() <= 24
    assert held > 0.99


@pytest.mark.parametrize("name", NOISES)
def test_loud_noise_is_no_carrier(name):
    assert carrier_of(at_level(NOISES[name](np.random.default_rng(0), 2 * RATE))).mean() < 0.01


@pytest.mark.parametrize("hertz", [0, 1200, 1450, 1575, 1700, 1925, 2200])
def test_hum_and_whistles_are_no_carrier(hertz):
    whistle = np.sin(2 * np.pi * hertz * np.arange(RATE // 4) / RATE)
    assert not carrier_of(at_level(hum(whistle, 0.3)))[40 * BIT :].any()


@pytest.mark.parametrize("peak_dbfs", [-1, -45])
def test_holds_through_a_burst_of_several_frames_at_any_level(peak_dbfs):
    rng = np.random.default_rng(0)
    burst = packet_audio(*random_frames(rng, 3, 24), lead=8) / 16_384
    assert carrier_of(at_level(fm_link(rng, burst, 12), peak_dbfs))[40 * BIT :].all()
