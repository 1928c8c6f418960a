"""The board as a sound card."""

import numpy as np
import pytest

from gateware.design import Design
from sim.audio.sound_card import SampleReader, pack_samples
from sim.board.core import CoreSimulation
from sim.board.pins import PinBench

AUDIO = Design(link="audio")
NOISE = np.random.default_rng(0).integers(-32768, 32768, 500)


def test_wire_format():
    assert pack_samples([-2, 0x1234], ptt=True).hex(" ") == "87 7f 7e 84 24 34"


def played(message):
    board = CoreSimulation(AUDIO)
    board.step(host=message)
    timeline = [(board.step(samples=1)[0, 0], board["ptt"]) for _ in range(3200)]
    return np.array(timeline).T


@pytest.mark.parametrize("keyed", [False, True])
def test_plays_every_sample_and_drops_ptt_when_the_host_stops(keyed):
    audio, ptt = played(pack_samples(NOISE, ptt=keyed))
    assert np.trim_zeros(audio).tolist() == NOISE.tolist()
    assert (ptt[audio != 0][1:] == keyed).all() and not ptt[-1]


@pytest.mark.parametrize("lost", [30, 31, 32])
def test_a_byte_lost_on_the_way_out_costs_one_sample(lost):
    message = pack_samples(NOISE)
    audio, _ = played(message[:lost] + message[lost + 1 :])
    assert np.trim_zeros(audio).tolist() == np.delete(NOISE, 10).tolist()


@pytest.mark.parametrize("lost", [30, 31, 32])
def test_a_byte_lost_on_the_way_in_costs_one_sample_and_no_time(lost):
    (part, _), reader = CoreSimulation(AUDIO).decode([NOISE]), SampleReader()
    message = part.host_bytes[:lost] + part.host_bytes[lost + 1 :]
    got = np.concatenate([reader.feed(message[at : at + 7]) for at in range(0, len(message), 7)])
    assert np.flatnonzero(got != NOISE).tolist() == [10]
    assert (reader.lost, reader.rate) == (1, 48_000)


def test_at_the_pins_a_tone_goes_out_and_comes_back():
    bench, reader = PinBench(AUDIO, wired=True), SampleReader()
    bench.simulation.watch("pins.ptt")
    tone = 16_000 * np.sin(2 * np.pi * np.arange(4800) / 48)
    bench.run(bench.write(pack_samples(np.rint(tone), ptt=True)) + 0.08)
    got = reader.feed(bench.read())
    assert reader.lost == 0 and len(got) == pytest.approx(0.176 * 48_000, abs=5)
    assert bench.simulation.take("pins.ptt").tolist() == [0, 1, 0]
    power = np.abs(np.fft.rfft(got[3000:6840])) ** 2
    assert power.argmax() == 80
    assert np.delete(power, [0, 80]).sum() < 1e-4 * power[80]
    assert np.ptp(got[3000:6840]) == pytest.approx(32_000, rel=0.1)
