"""`--modem g3ruh` against Dire Wolf, multimon-ng, satellites and a floating-point reference."""

import subprocess

import numpy as np
import pytest

from gateware.design import Design
from markspace.bench.decoders import gateware
from markspace.bench.g3ruh import CHANNELS
from markspace.bench.ladder import Ladder
from markspace.bench.signal_plots import width_at
from sim.board.line import Line, data_errors, descramble, scramble
from sim.models import g3ruh
from sim.models.channels import at_level, white_noise
from tests.recordings import assert_hears_every_frame

DESIGN = Design(modem="g3ruh")
LEVELS = np.random.default_rng(0).integers(2, size=3000)
SLOW = pytest.mark.slow


def test_peers_read_what_encode_writes(peer, markspace, tmp_path):
    peer("sox")
    markspace("encode", "--modem", "g3ruh", "-o", path := tmp_path / "out.wav", stdin=b"fast")
    assert b"NOCALL>CQ:fast" in subprocess.check_output([peer("atest"), "-B", "9600", path])
    multimon = [peer("multimon-ng"), "-q", "-a", "FSK9600", "-t", "wav", path]
    assert b"fast" in subprocess.check_output(multimon)


@pytest.mark.parametrize(
    ("baud", "copy"),
    [
        (9600, ""),
        (9600, "-b 8 -r 22050"),
        pytest.param(4800, "", marks=SLOW),
        pytest.param(19_200, "", marks=SLOW),
    ],
)
def test_decode_reads_dire_wolf(peer, markspace, tmp_path, baud, copy):
    command = [peer("gen_packets"), "-g", "-b", str(baud), "-r", "48000", "-o", tmp_path / "a.wav"]
    subprocess.run(command, check=True, capture_output=True)
    subprocess.run([peer("sox"), "-R", "a.wav", *copy.split(), "b.wav"], cwd=tmp_path, check=True)
    done = markspace("decode", tmp_path / "b.wav", "--modem", "g3ruh", "--baud", baud)
    assert done.stdout.count(b"lazy dog!") == 4


@SLOW
def test_every_frame_of_the_satellites(shared):
    assert_hears_every_frame(shared, "g3ruh")


def test_sends_a_narrow_signal_that_the_reference_reads():
    wave = Line(DESIGN).send(LEVELS)[:, 0]
    heard = descramble(g3ruh.demodulate(wave), tap=g3ruh.TAP)
    assert not data_errors(LEVELS[50:], heard).any()
    assert width_at(wave, 48_000, -40) / 2 < 7500


@pytest.mark.parametrize(
    ("gain", "offset", "baud"), [(1, 0, 9600), (-1, 0, 9600), (0.02, 0.7, 9600), (0.3, -0.3, 9696)]
)
def test_hears_either_polarity_any_level_an_offset_and_a_wrong_baud(gain, offset, baud):
    wave = gain * g3ruh.modulate(scramble(LEVELS, tap=g3ruh.TAP), baud=baud) / 2 + offset
    heard = Line(DESIGN).hear(np.rint(32767 * wave))
    assert not data_errors(LEVELS[300:-20], heard.levels).any()
    assert heard.carrier[300:-20].all()


def test_a_steady_level_is_no_carrier():
    wave = 20_000 + np.random.default_rng(0).normal(0, 100, 5000)
    assert not Line(DESIGN).hear(wave).carrier[100:].any()


def test_carrier_follows_the_signal_and_not_the_noise():
    wave = np.pad(g3ruh.modulate(LEVELS), 24_000)
    heard = Line(DESIGN).hear(at_level(white_noise(np.random.default_rng(0), wave, 12, baud=9600)))
    bits = (heard.times - 0.5) * 9600
    assert heard.carrier[(bits > 100) & (bits < len(LEVELS))].all()
    assert heard.carrier[(bits < 0) | (bits > len(LEVELS) + 100)].mean() < 0.01


@pytest.mark.parametrize(("name", "level"), list(zip(CHANNELS, (7.6, 8), strict=True)))
def test_half_of_the_frames_at_the_target_level(name, level):
    curve = Ladder(CHANNELS[name][0], [level], frames=40, seed=1).climb(
        gateware("--modem", "g3ruh")
    )
    assert curve.shares[0] >= 0.5 and not curve.false
