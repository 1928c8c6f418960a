"""The short, seeded part of the benchmark, and audio that others made."""

import subprocess

import pytest

from markspace.bench.decoders import gateware
from markspace.bench.ladder import Ladder
from markspace.bench.sensitivity import CHANNELS
from tests.recordings import assert_hears_every_frame

pytestmark = pytest.mark.slow

#: A level on the steep part of each channel's curve, and the fewest frames of 40 to be heard there.
FLOORS = {"white": (7.5, 22), "white-deemph": (9.25, 22), "fm-speaker": (6, 22)}


def heard(name, level):
    curve = Ladder(CHANNELS[name][0], [level], frames=40, seed=1).climb(gateware())
    assert curve.false == 0
    return round(40 * curve.shares[0])


@pytest.mark.parametrize("name", FLOORS)
def test_no_decibel_is_lost(name):
    level, floor = FLOORS[name]
    assert heard(name, level) >= floor


@pytest.mark.parametrize("name", FLOORS)
def test_a_lost_decibel_would_be_noticed(name):
    level, floor = FLOORS[name]
    assert heard(name, level - 1) < floor


def test_90_of_dire_wolfs_100_frames_in_rising_noise(peer, markspace, tmp_path):
    path = tmp_path / "packets.wav"
    subprocess.run([peer("gen_packets"), "-n", "100", "-o", path], check=True, capture_output=True)
    lines = markspace("decode", path).stdout.decode().splitlines()
    text = "WB2OSZ-15>TEST:,The quick brown fox jumps over the lazy dog!  {:04} of 0100"
    assert lines == [line for line in map(text.format, range(1, 101)) if line in lines]
    assert len(lines) >= 90


def test_every_frame_of_the_recordings(shared):
    assert_hears_every_frame(shared, "bell202")
