"""Mistuning, clicks and whistles."""

import numpy as np
import pytest

from gateware.design import Design
from gateware.modems.bell202.model import model_lanes
from gateware.modems.bell202.receiver import Bell202Receiver
from markspace.bench.carrier import carrier_of
from markspace.bench.confidence import compiled_receiver, hear
from markspace.bench.interference import HF, clicked, mistuned_hf, whistle
from markspace.bench.packets import fsk, line_levels, random_frames
from sim.board.core import CoreSimulation
from sim.models.channels import RATE, at_level, clicks, mistuned, voice_band, white_noise
from tests.support import SABM


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def decode(audio, **design):
    parts = CoreSimulation(Design(**design)).decode([at_level(audio)])
    return [frame for part in parts for frame in part.frames]


def test_each_hf_frame_may_be_anywhere_within_100_hz(rng):
    offsets = iter([-100, 100, 15, -45, 75, 0])
    frames = random_frames(rng, 6, 20)
    assert decode(mistuned_hf(lambda rng: next(offsets))(rng, frames, 9), **HF) == frames


@pytest.mark.parametrize(
    ("waveform", "offsets", "tolerance"), [(HF, [-100, 47, 0, 75], 4), ({}, [-40, 0, 60], 10)]
)
def test_the_offset_is_that_of_the_latest_signal(rng, waveform, offsets, tolerance):
    simulation, baud = compiled_receiver(**waveform).start(), waveform.get("baud", 1200)
    for hertz in offsets:
        audio = np.pad(mistuned(fsk(line_levels(SABM, lead=12), **waveform), hertz), (0, 8000))
        simulation.watch("carrier")
        hear(simulation, at_level(white_noise(rng, audio, 12, baud=baud)))
        assert simulation.get("offset") == pytest.approx(hertz, abs=tolerance)
        assert simulation.take("carrier").tolist()[-2:] == [1, 0]


@pytest.mark.parametrize(("per_second", "height"), [(6, 8), (15, 5), (6, 40)])
def test_frames_come_through_clicks(rng, per_second, height):
    frames = random_frames(rng, 10)
    assert len(set(decode(clicked(per_second, height)(rng, frames, 12))) & set(frames)) >= 7


def test_a_blanked_bit_has_a_low_confidence(rng):
    levels = rng.integers(2, size=600)
    audio, hit = fsk(levels), np.arange(100, 580, 40)
    impulses = np.zeros(len(audio))
    impulses[40 * hit + 10] = 60
    heard = hear(compiled_receiver().start(), at_level(audio + voice_band(impulses)))[0]
    delay = bytes(heard.levels.tolist()).index(bytes(levels[50:90].tolist())) - 50
    assert heard.confidences[hit + delay].max() <= 2
    assert np.median(heard.confidences[hit + delay + 10]) == 7


@pytest.mark.parametrize("hertz", [700, 1050, 1400, 1700, 2000, 2500])
def test_frames_come_through_a_whistle_6_db_above_them(rng, hertz):
    frames = random_frames(rng, 2, 24)
    audio = np.concatenate([np.pad(fsk(line_levels(frame)), 6000) for frame in frames])
    assert decode(white_noise(rng, audio, 18) + whistle(hertz, len(audio), -6)) == frames


def test_hf_comes_through_a_whistle_between_its_tones(rng):
    audio = np.pad(fsk(line_levels(SABM, lead=12), **HF), (RATE, 0))
    audio = white_noise(rng, audio, 18, baud=300) + whistle(1690, len(audio), -3)
    assert decode(audio, **HF) == [SABM]


@pytest.mark.parametrize(
    "preamble",
    [np.ones(200, int), line_levels(b"", lead=360)[:2880], np.tile([0, 1], 300)],
    ids=["a steady mark", "the longest TXDELAY", "alternating tones"],
)
def test_a_preamble_is_not_notched_so_as_to_lose_its_frame(rng, preamble):
    audio = np.pad(fsk(np.r_[preamble, line_levels(SABM)]), 4000)
    assert decode(white_noise(rng, np.tile(audio, 3), 12)) == [SABM] * 3


@pytest.mark.parametrize("hertz", [None, 1200, 1500, 1700, 2200])
def test_clicks_and_a_whistle_in_noise_are_no_carrier(rng, hertz):
    audio = rng.normal(0, 0.3, RATE) + clicks(rng, RATE, per_second=30, height=8)
    assert carrier_of(at_level(audio + whistle(hertz or 0, RATE, 0))).mean() < 0.01


def test_carrier_follows_a_signal_under_a_whistle(rng):
    audio = np.pad(fsk(line_levels(SABM)), 12_000)
    carrier = carrier_of(at_level(audio + whistle(1450, len(audio), -6)))
    assert carrier[14_000:-12_000].all()
    assert not carrier[:12_000].any() and not carrier[-10_000:].any()


@pytest.mark.slow
@pytest.mark.parametrize(("waveform", "lead"), [({}, 5000), (HF, 20_000)])
def test_gateware_equals_the_model_at_any_pace_as_the_notch_asks(rng, waveform, lead):
    """It is refused during the flags, and allowed once only the whistle is left."""
    flags = fsk(line_levels(b"", lead=20), **waveform)
    audio = np.r_[flags, whistle(1500, 4 * lead, 0)]
    samples = at_level(audio + clicks(rng, len(audio), per_second=20, height=6))
    lanes = model_lanes(Bell202Receiver(**waveform), samples)
    expected = [[[bit.level for bit in lane], [bit.confidence for bit in lane]] for lane in lanes]

    assert [
        np.array(lane).tolist() for lane in hear(compiled_receiver(**waveform).start(), samples)
    ] == expected
    paced = compiled_receiver(**waveform).start()
    for sample in samples:
        paced.send("i", [sample])
        paced.run(1)
        assert not paced.queued("i")
        paced.run(39)
    assert [np.array(lane).tolist() for lane in hear(paced, samples[:0])] == expected
    assert paced.get("mark_level") + paced.get("space_level") < samples[-4000:].std() / 3
