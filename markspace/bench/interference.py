"""The Bell 202 receiver in what real radios add: fades, whistles, clicks and mistuning."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sim.models.channels import RATE, Audio, clicks, fm_link, rayleigh, white_noise

from .decoders import dire_wolf, gateware
from .ladder import Channel, Ladder
from .packets import bursts, fsk, line_levels
from .report import Report
from .sensitivity import white

__all__: list[str] = []

_Rng = np.random.Generator
HF = {"baud": 300, "mark": 1600, "space": 1800}


def _fading(rng: _Rng, frames: list[bytes], level: float) -> Audio:
    audio = bursts(rng, (fsk(line_levels(frame)) for frame in frames))
    return fm_link(rng, audio, level, path=rayleigh(rng, len(audio)))


def whistle(hertz: float, length: int, level: float) -> Audio:
    """A steady tone, `level` dB below the signal."""
    return 10 ** (-level / 20) * np.sin(2 * np.pi * hertz * np.arange(length) / RATE)


def _whistled(rng: _Rng, frames: list[bytes], level: float) -> Audio:
    """Each frame has its own whistle, which starts 50 to 150 ms before it. Eb/N0 is 20 dB."""
    parts = (white()(rng, [frame], 20) for frame in frames)
    return np.concatenate(
        [part + whistle(rng.uniform(1000, 2400), len(part), level) for part in parts]
    )


def clicked(per_second: float, height: float) -> Channel:
    """White noise, and clicks that are `height` times the signal's peak."""

    def channel(rng: _Rng, frames: list[bytes], level: float) -> Audio:
        audio = white()(rng, frames, level)
        return audio + clicks(rng, len(audio), per_second=per_second, height=height)

    return channel


def mistuned_hf(offset: Callable[[_Rng], float]) -> Channel:
    """300 baud with 12 flags in white noise, each frame `offset` Hz too high."""

    def channel(rng: _Rng, frames: list[bytes], level: float) -> Audio:
        offsets = [offset(rng) for _ in frames]
        waves = [
            fsk(line_levels(frame, lead=12), baud=300, mark=1600 + hertz, space=1800 + hertz)
            for frame, hertz in zip(frames, offsets, strict=True)
        ]
        return white_noise(rng, bursts(rng, waves), level, baud=300)

    return channel


class Case(NamedTuple):
    """A channel, the levels to try on it, and whether it is at 300 baud."""

    channel: Channel
    levels: range
    hf: bool = False


CASES = {
    "FM, fading at 10 Hz": Case(_fading, range(10, 30, 2)),
    "whistle": Case(_whistled, range(-15, 13, 3)),
    "6 clicks a second, 8 high": Case(clicked(6, 8), range(4, 26, 2)),
    "20 clicks a second, 30 high": Case(clicked(20, 30), range(4, 20, 2)),
    "HF, in tune": Case(mistuned_hf(lambda rng: 0), range(4, 14, 2), hf=True),
    "HF, 50 Hz high": Case(mistuned_hf(lambda rng: 50), range(4, 18, 2), hf=True),
    "HF, 100 Hz low": Case(mistuned_hf(lambda rng: -100), range(4, 14, 2), hf=True),
    "HF, each frame anywhere within 100 Hz": Case(
        mistuned_hf(lambda rng: rng.uniform(-100, 100)), range(4, 14, 2), hf=True
    ),
}


def run(report: Report) -> None:
    """Bell 202 frames through fades, whistles and clicks, and on mistuned HF."""
    options = (word for name, value in HF.items() for word in (f"--{name}", value))
    vhf = {"--modem bell202": gateware(), **dire_wolf("-P", "E+")}
    hf = {"--modem bell202": gateware(*options), **dire_wolf("-B", 300, "-P", "+")}

    def rows() -> Iterator[list[object]]:
        for name, case in CASES.items():
            ladder = Ladder(case.channel, case.levels, frames=report.frames, seed=report.seed)
            yield [name, *map(ladder.climb, (hf if case.hf else vhf).values())]

    report.table("Level in dB for half of the frames", ["Channel", *vhf], rows())
