"""What the two Bell 202 modulators put on the wire."""

import random

import numpy as np
import pytest
from scipy import signal

from gateware.design import Design
from gateware.links.kiss.protocol import Request
from gateware.modems.afsk_modulator import AfskModulator
from gateware.modems.trento.modulator import RetuningModulator
from markspace.kiss import request_frame
from sim.board.pins import PinBench
from sim.engine.compiled import CompiledDesign
from tests.support import hdlc_bits, nrzi

LONG_FRAME = nrzi(hdlc_bits(random.Random(0).randbytes(1000)))
MODULATORS = {AfskModulator: 48_000, RetuningModulator: 60_000}


@pytest.fixture(scope="module", params=MODULATORS)
def transmission(request):
    """The sample rate, and a 1,000-byte frame as a row of samples for each bit."""
    rate = MODULATORS[request.param]
    simulation = CompiledDesign(request.param(sample_rate=rate)).start()
    simulation.send("i", LONG_FRAME)
    simulation.allow("o", (len(LONG_FRAME) + 20) * rate // 1200)
    simulation.finish("o", limit=10**8)
    sounding = np.flatnonzero(audio := simulation.take("o"))
    return rate, audio[sounding[0] - 1 : sounding[-1] + 1]


def fit_each_bit(rate, audio):
    """The complex amplitude of each bit's tone at its start, and at its end."""
    bit = rate // 1200
    rows = np.resize(audio, (len(LONG_FRAME), bit))[:-1]
    starts, ends = np.zeros((2, len(rows)), complex)
    for level, tone in enumerate((2200, 1200)):
        turn = np.exp(2j * np.pi * tone / rate * np.arange(bit + 1))
        chosen = np.equal(LONG_FRAME[:-1], level)
        basis = np.stack([turn.real, -turn.imag], axis=1)[:bit]
        real, imaginary = np.linalg.lstsq(basis, rows[chosen].T)[0]
        starts[chosen] = real + 1j * imaginary
        ends[chosen] = starts[chosen] * turn[bit]
    return starts, ends


def test_baud_is_within_a_thousandth(transmission):
    rate, audio = transmission
    assert len(LONG_FRAME) * rate / len(audio) == pytest.approx(1200, rel=1e-4)


def test_amplitude_is_steady_within_a_fifth_of_a_decibel(transmission):
    starts, _ = fit_each_bit(*transmission)
    assert np.ptp(20 * np.log10(np.abs(starts))) < 0.2


def test_phase_is_continuous(transmission):
    starts, ends = fit_each_bit(*transmission)
    assert np.abs(np.angle(starts[1:] / ends[:-1], deg=True)).max() < 1


@pytest.mark.parametrize(("tone", "hertz"), [(Request.MARK, 1200), (Request.SPACE, 2200)])
def test_tone_after_the_output_filter(tone, hertz):
    bench = PinBench(Design(link="kiss"))
    bench.write(request_frame(tone, 5))
    bench.run(0.25)
    audio = bench.recording()[2400:] * 1.0
    window = signal.get_window("blackmanharris", len(audio))
    spectrum = np.abs(np.fft.rfft((audio - audio.mean()) * window, 2**20))
    frequencies = np.fft.rfftfreq(2**20, 1 / bench.record_rate)
    assert frequencies[spectrum.argmax()] == pytest.approx(hertz, rel=1e-3)
    elsewhere = (np.abs(frequencies - hertz) > 30) & (frequencies < 20_000)
    assert 20 * np.log10(spectrum[elsewhere].max() / spectrum.max()) < -45
