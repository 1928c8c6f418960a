"""Signals that have broken other modems, through the default design."""

import numpy as np
import pytest

from gateware.design import Design
from markspace.bench.faults import FAULTS
from markspace.bench.packets import fsk, line_levels, random_frames
from sim.board.core import CoreSimulation
from sim.models.channels import RATE, at_level
from tests.support import SABM, packet_audio


def decode(samples):
    return [frame for part in CoreSimulation(Design()).decode([samples]) for frame in part.frames]


@pytest.mark.parametrize("name", FAULTS)
def test_every_frame_is_heard_once(name):
    channel, levels, size, peak_dbfs = FAULTS[name]
    rng = np.random.default_rng(0)
    frames = random_frames(rng, 3, 24) if size < 256 else random_frames(rng, 1, size)
    assert decode(at_level(channel(rng, frames, levels[-1] + 2), peak_dbfs)) == frames


@pytest.mark.slow
@pytest.mark.parametrize("baud", [1176, 1224])
def test_1000_bytes_with_the_fewest_edges_at_a_wrong_baud(baud):
    frame = SABM + b"\xff" * 985
    assert decode(at_level(fsk(line_levels(frame), baud=baud))) == [frame]


def test_a_frame_sent_three_times_with_no_gap_arrives_three_times():
    assert decode(packet_audio(SABM, SABM, SABM)) == [SABM] * 3


def test_a_dc_offset_far_above_the_signal():
    assert decode(packet_audio(SABM, peak=0.01) + 30_000) == [SABM]


def test_a_long_whistle_does_not_deafen_it():
    whistle = 30_000 * np.sin(2 * np.pi * 1130 * np.arange(RATE // 2) / RATE)
    assert decode(np.r_[whistle, packet_audio(SABM, lead=6)]) == [SABM]
