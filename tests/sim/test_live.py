"""Pipes that pause, heard by a board whose steps the test takes."""

import os
import time

import numpy as np
import pytest
from scipy import signal

from gateware.design import Design
from markspace.kiss import kiss_frame
from sim.audio.live import LiveAudio
from sim.audio.resampler import PromptResampler
from sim.board.core import CoreSimulation
from tests.support import SABM, packet_audio, ui_frame

RATE = 24_000


class Pipe:
    def __init__(self, path):
        os.mkfifo(path)
        self.board = CoreSimulation(Design(link="kiss"))
        self.audio = LiveAudio(str(path), self.board, raw_rate=RATE)
        self.file = open(path, "wb", buffering=0)  # noqa: SIM115

    def write(self, samples):
        self.file.write(samples.astype("<i2").tobytes())
        while self.audio._blocks.qsize() < -(-len(samples) // 4096):
            time.sleep(0.01)

    def run(self, seconds, host=b""):
        self.board.step(host=host)
        self.keyed = False
        for _ in range(round(100 * seconds)):
            self.board.step(audio=self.audio.take(480), samples=480)
            self.keyed |= bool(self.board["ptt"])
        return self.board.received().frames


@pytest.fixture
def pipe(tmp_path):
    pipe = Pipe(tmp_path / "pipe")
    with pipe.file:
        yield pipe


def test_a_squelched_pipe_gives_each_frame_as_its_last_sample_arrives(pipe):
    for turn in range(4):
        pipe.run(0.5)
        frame = ui_frame(bytes(turn * 3))
        pipe.write(packet_audio(frame, rate=RATE))
        assert pipe.run(0.1) == [frame]


@pytest.mark.parametrize(
    ("late", "host"), [(3, b""), (0.8, kiss_frame(SABM))], ids=["idle", "busy"]
)
def test_a_pipe_that_is_late_in_mid_frame_loses_nothing(pipe, late, host):
    first, second = np.array_split(packet_audio(frame := ui_frame(bytes(60)), rate=RATE), 2)
    pipe.write(first)
    pipe.run(0.3)
    pipe.run(late, host)
    assert not pipe.keyed
    pipe.write(second)
    assert pipe.run(0.1) == [frame]


def test_a_pipe_that_stops_in_a_carrier_does_not_hold_the_channel(pipe):
    pipe.write(packet_audio(SABM, rate=RATE))
    pipe.run(0.4)
    assert pipe.board["carrier"]
    pipe.run(1.3, kiss_frame(b"\xff", 2) + kiss_frame(SABM))
    assert pipe.keyed


@pytest.mark.parametrize(
    ("source", "target"), [(8000, 48_000), (44_100, 48_000), (48_000, 11_025), (22_051, 48_000)]
)
def test_prompt_resampling_is_true_and_holds_little_back(source, target):
    low = min(source, target)

    def sweep(rate):
        times = np.arange(rate // 4) / rate
        return signal.chirp(times, 100, 0.25, 0.38 * low)[:, None].astype(np.float32)

    resampler = PromptResampler(source, target, 1)
    cuts = np.sort(np.random.default_rng(0).integers(0, source // 4, 50))
    output = np.concatenate(
        [resampler.resample_chunk(part) for part in np.split(sweep(source), cuts)]
    )
    assert 0 < target // 4 - len(output) <= 17 * target / low
    assert abs(output - sweep(target)[: len(output)])[200:].max() < 0.005


def test_prompt_resampling_keeps_aliases_out():
    tone = np.sin(2 * np.pi * 4600 / 48_000 * np.arange(4800, dtype=np.float32))[:, None]
    assert abs(PromptResampler(48_000, 8000, 1).resample_chunk(tone)[20:]).max() < 0.001
