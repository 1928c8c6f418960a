"""The short, seeded part of the benchmark, and audio that others made."""

import csv
import hashlib
import subprocess
from collections import Counter

import pytest

from gateware.design import Design
from sim.audio import AudioReader
from sim.bench.decoders import gateware
from sim.bench.ladder import Ladder
from sim.bench.sensitivity import CHANNELS
from sim.conditioning import modem_samples
from sim.core import CoreSimulation

pytestmark = pytest.mark.slow

#: A level on the steep part of each channel's curve, and the fewest frames of 40 to be heard there.
FLOORS = {"white": (7.5, 22), "white-deemph": (8.5, 22), "fm-speaker": (6, 22)}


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
    folder = shared / "recordings"
    with (folder / "frames.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["modem"] == "bell202"]
    assert rows
    for row in rows:
        with AudioReader(str(folder / row["file"])) as reader:
            parts = CoreSimulation(Design()).decode(modem_samples(reader, rate=48_000))
            frames = [frame for part in parts for frame in part.frames]
        digests = Counter(hashlib.sha256(frame).hexdigest()[:10] for frame in frames)
        assert digests >= Counter(row["frames"].split()), row["file"]
