"""The confidence that comes with each bit, and lock through the runs that coded framings hold."""

import numpy as np
import pytest

from gateware.design import Design
from gateware.modems import MODEMS
from gateware.modems.bell202.model import model_lanes
from gateware.modems.bell202.receiver import Bell202Receiver
from gateware.ports import Probe, transfer
from markspace.bench.confidence import PATHS, compiled_receiver, hear, judge
from markspace.bench.packets import fsk
from sim.engine.compiled import CompiledDesign
from sim.models.channels import at_level, white_noise


@pytest.mark.parametrize("lane", [0, 5])
def test_gateware_equals_the_model(lane):
    rng = np.random.default_rng(0)
    samples = at_level(white_noise(rng, np.pad(fsk(rng.integers(2, size=200)), 2000), 6))
    heard = hear(compiled_receiver().start(), samples)[lane]
    expected = [bit.confidence for bit in model_lanes(Bell202Receiver(), samples)[lane]]
    assert heard.confidences.tolist() == expected
    assert set(expected) == set(range(8))


@pytest.mark.parametrize("name", ["white noise, 5 dB", "FM, fading, 12 dB"])
def test_the_wrong_bits_are_the_doubted_ones(name):
    wrong, confidences = judge(np.random.default_rng(0), PATHS[name], 5)
    assert wrong[confidences <= 1].mean() > 0.2
    assert wrong[confidences == 7].mean() < wrong.mean() / 3
    # It belongs to this very bit, and not to a neighbour.
    means = [np.roll(confidences, shift)[wrong].mean() for shift in (0, -1, 1)]
    assert means[0] < min(means[1:])


@pytest.mark.parametrize("peak_dbfs", [0, -40])
def test_a_clean_signal_is_sure_at_any_level(peak_dbfs):
    samples = at_level(fsk(np.random.default_rng(0).integers(2, size=600)), peak_dbfs)
    assert np.mean(hear(compiled_receiver().start(), samples)[0].confidences[60:] == 7) > 0.99


@pytest.mark.parametrize("name", ["bell202", "delay"])
def test_the_modem_is_sure_of_a_signal_and_doubts_the_loud_noise_after_it(name):
    rng, modem = np.random.default_rng(0), MODEMS[name](Design(modem=name))
    first_lane = transfer(modem.line.rx) & (modem.line.rx.payload.lane == 0)
    probes = {"confidence": Probe(first_lane, modem.line.confidence)}
    simulation = CompiledDesign(modem, probes=probes).start()
    simulation.allow("audio_out", 0)
    audio = np.r_[fsk(rng.integers(2, size=200)), rng.normal(0, 4, 8000)]
    simulation.send("audio_in", at_level(audio))
    simulation.finish("audio_in", limit=10**7)
    confidences = simulation.take("confidence")
    assert confidences[80:190].mean() > 6.5 and confidences[230:].mean() < 4


def test_carrier_holds_through_an_il2p_preamble_and_runs_of_16_bits():
    levels = np.r_[[0, 1] * 32, np.tile(np.repeat([0, 1, 0, 1, 0, 1], [16, 2, 1, 16, 3, 2]), 8)]
    samples = at_level(white_noise(np.random.default_rng(0), fsk(levels), 14))
    simulation = compiled_receiver().start()
    simulation.watch("carrier")
    assert bytes(levels[16:-16].tolist()) in bytes(hear(simulation, samples)[0].levels.tolist())
    assert simulation.take("carrier").tolist() == [0, 1]
