"""Sensitivity to signals that are not as they should be."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim.models.channels import RATE, Audio, hum, white_noise

from .decoders import dire_wolf, gateware
from .ladder import Channel, Ladder
from .packets import bursts, fsk, line_levels
from .report import Report
from .sensitivity import white

__all__ = ["FAULTS", "Fault", "run"]

_Rng = np.random.Generator


class Fault(NamedTuple):
    """A channel, the Eb/N0 levels to try, and the frames' size and the audio's peak."""

    channel: Channel
    levels: range = range(5, 14)
    size: int = 64
    peak_dbfs: float = -1.4


def _hum(rng: _Rng, frames: list[bytes], level: float) -> Audio:
    return hum(white()(rng, frames, level), 10)


def _after_strong(rng: _Rng, frames: list[bytes], level: float) -> Audio:
    """Each frame, with 8 flags, starts as a transmission 30 dB stronger ends."""
    weak, strong = [], []
    for frame in frames:
        loud = fsk(line_levels(frame)[:400])[rng.integers(40) :]  # cut short, so not a frame
        quiet = fsk(line_levels(frame, lead=8))
        weak += [np.zeros(len(loud)), quiet]
        strong += [31.6 * loud, np.zeros(len(quiet))]
    return white_noise(rng, np.concatenate(weak), level) + np.concatenate(strong)


def _baud_error(rng: _Rng, frames: list[bytes], level: float) -> Audio:
    """2 % fast or slow at random, so that one frame teaches the receiver nothing of the next."""
    waves = (fsk(line_levels(frame), baud=rng.choice([1176, 1224])) for frame in frames)
    return white_noise(rng, bursts(rng, waves), level)


def _mixed_twist(rng: _Rng, frames: list[bytes], level: float) -> Audio:
    waves = []
    for number, frame in enumerate(frames):
        levels = line_levels(frame)
        wave, gain = fsk(levels), 2.0 ** (number % 3 - 1)
        wave *= np.where(levels[np.arange(len(wave)) * 1200 // RATE], 1, gain)
        waves.append(wave / wave.std())
    return white_noise(rng, bursts(rng, waves), level)


FAULTS = {
    "peak at full scale": Fault(white(), peak_dbfs=0),
    "peak at -36 dBFS": Fault(white(), peak_dbfs=-36),
    "peak at -48 dBFS": Fault(white(), peak_dbfs=-48),
    "overdriven by 20 dB": Fault(white(), peak_dbfs=20),
    "hum 20 dB above the signal": Fault(_hum),
    "straight after one 30 dB stronger": Fault(_after_strong),
    "1,000 bytes, baud 2 % off": Fault(_baud_error, range(6, 20, 2), size=1000),
    "both tones 30 Hz high": Fault(white(mark=1230, space=2230)),
    "tones at 1100/2300 Hz": Fault(white(mark=1100, space=2300), range(7, 16)),
    "square waves at 1200/2400 Hz": Fault(white(np.sign, space=2400), range(8, 24, 2)),
    "high tone at -6, 0 and +6 dB by turns": Fault(_mixed_twist, range(5, 16)),
}


def run(report: Report) -> None:
    """Bell 202 sensitivity with wrong levels, hum, wrong rates and crude transmitters."""
    # With a gain given, `decode` leaves quiet audio as it is.
    decoders = {"--modem bell202": gateware("--gain", 0), **dire_wolf("-P", "E+")}

    def rows() -> Iterator[list[object]]:
        for name, (channel, levels, size, peak_dbfs) in FAULTS.items():
            frames = max(1, report.frames // (5 if size > 256 else 1))
            ladder = Ladder(
                channel, levels, frames=frames, seed=report.seed, size=size, peak_dbfs=peak_dbfs
            )
            yield [name, *map(ladder.climb, decoders.values())]

    report.table("Eb/N0 in dB for half of the frames", ["Fault", *decoders], rows())
