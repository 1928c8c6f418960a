"""The Trento report's demodulator, bit timing and modulator, each alone."""

import numpy as np
import pytest

from gateware.dsp.oscillator import ORIGINAL_PRECISION
from gateware.modems.trento.demodulator import HeterodyneDemodulator
from gateware.modems.trento.edge_clock import EdgeClock
from gateware.modems.trento.modulator import RetuningModulator
from tests.support import ORIGINAL_RATE, afsk, pass_through

LEVELS = [1, 0, 0, 1, 0, 1, 1, 1, 1, 1, 1, 0]
RATE = 24_000


def decisions(audio):
    dut = HeterodyneDemodulator(sample_rate=RATE)
    got = pass_through(dut, audio.tolist(), clocks=5 * len(audio), stalls=False)
    return np.array([(decision.level, decision.carrier) for decision in got]).T


def test_demodulator_gives_the_original_constants():
    dut = HeterodyneDemodulator(sample_rate=ORIGINAL_RATE, width=18, precision=ORIGINAL_PRECISION)
    assert (dut.threshold, dut.hysteresis, dut.recheck_samples) == (79, 15, 31)
    assert [tone.oscillator.coefficients for tone in (dut.mark, dut.space)] == [[8], [26]]
    assert dut.mark.filters[0].shift == 6


@pytest.mark.parametrize("peak", [0.1, 1])
def test_demodulator_follows_the_tones_and_the_carrier(peak):
    level, carrier = decisions(np.pad(afsk(LEVELS, rate=RATE, peak=peak), (20, 80)))
    assert level[38::20][: len(LEVELS)].tolist() == LEVELS
    assert not carrier[:20].any() and carrier[50:260].all() and not carrier[-1]


def test_demodulator_holds_still_below_its_hysteresis():
    level, carrier = decisions(afsk(LEVELS, rate=RATE, peak=0.005))
    assert not level.any() and not carrier.any()


def test_edge_clock_gives_the_original_constants():
    dut = EdgeClock(sample_rate=ORIGINAL_RATE)
    assert (dut.timeout, dut.reload) == (153, 51)


@pytest.mark.parametrize("bit_samples", [19, 20, 21])
def test_edge_clock_takes_a_baud_error_and_a_glitch(bit_samples):
    line = np.repeat([1, *LEVELS], bit_samples)
    line[8 * bit_samples : 8 * bit_samples + 2] ^= 1
    samples = [
        {"level": level, "carrier": at >= bit_samples} for at, level in enumerate(line.tolist())
    ]
    assert pass_through(EdgeClock(sample_rate=RATE), samples, clocks=400) == LEVELS


def test_modulator_is_phase_continuous_and_then_silent():
    dut = RetuningModulator(sample_rate=RATE)
    got = np.array(pass_through(dut, LEVELS, clocks=900, stalls=False))
    ideal = afsk(LEVELS, rate=RATE, peak=29 / 64)[:-1]
    start = np.flatnonzero(got)[0]
    assert np.abs(got[start : start + len(ideal)] - ideal).max() < 0.02 * ideal.max()
    assert len(got) > start + 260 and not got[start + 241 :].any()
