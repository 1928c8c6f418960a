"""The receiver's parts joined, against the integer model."""

import numpy as np
import pytest

from gateware.modems.bell202.model import model_lanes
from gateware.modems.bell202.receiver import Bell202Receiver
from sim.engine.compiled import CompiledDesign
from sim.models.channels import at_level, white_noise
from tests.support import SABM, afsk, hdlc_bits, nrzi, packet_audio


@pytest.fixture(scope="module")
def compiled():
    return CompiledDesign(Bell202Receiver())


@pytest.fixture(scope="module")
def samples():
    """Silence, a weak frame at a wrong rate, a clipped one, and noise at both extremes of level."""
    rng = np.random.default_rng(0)
    weak = white_noise(rng, packet_audio(SABM, lead=12, baud=1220, mark=1230) / 1.0, 8)
    clipped = at_level(packet_audio(SABM, lead=4) / 1.0, 20)
    noises = rng.choice([-32768, 32767], 2000), rng.integers(-3, 4, 2000)
    return np.concatenate([np.zeros(500, int), at_level(weak, -20), clipped, *noises])


def lanes_of(simulation):
    simulation.run(2000)
    bits = simulation.take("o")
    return [(bits[bits >> 1 == lane] & 1).tolist() for lane in range(8)]


def test_every_lane_equals_the_model_at_any_pace(compiled, samples):
    receiver = Bell202Receiver()
    expected = [[bit.level for bit in lane] for lane in model_lanes(receiver, samples)]
    assert len(set(map(tuple, expected))) == receiver.lanes

    for clocks_per_sample in (0, 40):
        simulation = compiled.start()
        simulation.send("i", samples, clocks=clocks_per_sample * np.arange(len(samples)))
        simulation.finish("i", limit=max(13, clocks_per_sample) * len(samples))
        assert lanes_of(simulation) == expected

    stalled = compiled.start()
    stalled.send("i", samples)
    while stalled.queued("i"):
        stalled.allow("o", 7)
        stalled.run(1500)
    stalled.allow("o", None)
    assert lanes_of(stalled) == expected


def test_never_refuses_a_sample_that_comes_40_clocks_after_the_last(compiled, samples):
    simulation = compiled.start()
    for sample in samples[:8000]:
        simulation.send("i", [sample])
        simulation.run(1)
        assert not simulation.queued("i")
        simulation.run(39)


def test_levels_are_the_amplitudes_of_the_tones(compiled):
    simulation = compiled.start()
    simulation.send("i", packet_audio(SABM, peak=0.25)[:-400])
    simulation.finish("i", limit=10**6)
    assert simulation.get("mark_level") == pytest.approx(8192, rel=0.1)
    assert simulation.get("space_level") == pytest.approx(8192, rel=0.1)


@pytest.mark.parametrize(
    "waveform",
    [
        {"baud": 300, "mark": 1600, "space": 1800},
        {"baud": 1200, "mark": 1300, "space": 2100},
        {"baud": 600, "mark": 1300, "space": 1700},
        {"baud": 1200, "mark": 2200, "space": 1200},
    ],
)
def test_model_hears_other_tones_and_bauds(waveform):
    levels = nrzi(hdlc_bits(SABM, lead=8))
    heard = Bell202Receiver(**waveform).model(afsk(levels, **waveform), 0)
    assert bytes(levels[40:-16]) in bytes(bit.level for bit in heard)
