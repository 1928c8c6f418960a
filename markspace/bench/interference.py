"""The Bell 202 receiver in what real radios add: fades, whistles, clicks and mistuning."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.models import coded
from sim.models.channels import RATE, Audio, clicks, fm_link, rayleigh, white_noise

from .decoders import dire_wolf, gateware
from .ladder import Channel, Ladder
from .packets import bursts, fsk, line_levels
from .report import Report

__all__: list[str] = []

_Rng = np.random.Generator
_Sender = Callable[[bytes], NDArray[np.int64]]
HF = {"baud": 300, "mark": 1600, "space": 1800}


def _fading(rng: _Rng, frames: list[bytes], level: float) -> Audio:
    audio = bursts(rng, (fsk(line_levels(frame)) for frame in frames))
    return fm_link(rng, audio, level, path=rayleigh(rng, len(audio)))


def whistle(hertz: float, length: int, level: float) -> Audio:
    """A steady tone, `level` dB below the signal."""
    return 10 ** (-level / 20) * np.sin(2 * np.pi * hertz * np.arange(length) / RATE)


def _fx25_levels(frame: bytes) -> NDArray[np.int64]:
    sent = b"\x7e" * 24 + coded.fx25(frame) + b"\x7e" * 3
    return np.cumsum(np.logical_not(coded.bits_of(sent, top_first=False))) % 2


def _il2p_levels(frame: bytes) -> NDArray[np.int64]:
    sent = b"\x55" * 24 + coded.IL2P_SYNC + coded.il2p(frame, translate=True) + b"\x55" * 2
    return np.array(coded.bits_of(sent, top_first=True))


#: A frame's line levels in each framing.
SENDERS: dict[str, _Sender] = {"hdlc": line_levels, "fx25": _fx25_levels, "il2p-crc": _il2p_levels}


def _in_noise(rng: _Rng, frames: list[bytes], level: float, framing: str) -> Audio:
    return white_noise(rng, bursts(rng, map(fsk, map(SENDERS[framing], frames))), level)


def whistled(framing: str = "hdlc") -> Channel:
    """Each frame has its own whistle, which starts 50 to 150 ms before it. Eb/N0 is 20 dB."""

    def channel(rng: _Rng, frames: list[bytes], level: float) -> Audio:
        parts = (_in_noise(rng, [frame], 20, framing) for frame in frames)
        return np.concatenate(
            [part + whistle(rng.uniform(1000, 2400), len(part), level) for part in parts]
        )

    return channel


def clicked(per_second: float, height: float, framing: str = "hdlc") -> Channel:
    """White noise, and clicks that are `height` times the signal's peak."""

    def channel(rng: _Rng, frames: list[bytes], level: float) -> Audio:
        audio = _in_noise(rng, frames, level, framing)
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
    """A channel, the levels to try on it, whether it is at 300 baud, and its framing."""

    channel: Channel
    levels: range
    hf: bool = False
    framing: str = "hdlc"


_CLICK_LEVELS, _WHISTLE_LEVELS = range(2, 26, 3), range(-21, 13, 4)

CASES = {
    "FM, fading at 10 Hz": Case(_fading, range(10, 30, 2)),
    "whistle": Case(whistled(), _WHISTLE_LEVELS),
    "6 clicks a second, 8 high": Case(clicked(6, 8), _CLICK_LEVELS),
    "6 clicks a second, 2 high": Case(clicked(6, 2), range(5, 15, 2)),
    "20 clicks a second, 30 high": Case(clicked(20, 30), _CLICK_LEVELS),
    **{
        f"{name}, with {framing}": Case(channel, levels, framing=framing)
        for framing in ("fx25", "il2p-crc")
        for name, channel, levels in (
            ("whistle", whistled(framing), _WHISTLE_LEVELS),
            ("20 clicks a second, 30 high", clicked(20, 30, framing), _CLICK_LEVELS),
        )
    },
    "HF, in tune": Case(mistuned_hf(lambda rng: 0), range(4, 14, 2), hf=True),
    "HF, 50 Hz high": Case(mistuned_hf(lambda rng: 50), range(3, 19, 3), hf=True),
    "HF, each frame anywhere within 100 Hz": Case(
        mistuned_hf(lambda rng: rng.uniform(-100, 100)), range(4, 14, 2), hf=True
    ),
}


def run(report: Report) -> None:
    """Bell 202 frames through fades, whistles and clicks, and on mistuned HF."""
    vhf_peers, hf_peers = dire_wolf("-P", "E+"), dire_wolf("-B", 300, "-P", "+")

    def rows() -> Iterator[list[object]]:
        for name, case in CASES.items():
            ours = gateware(
                "--mode", "afsk300" if case.hf else "afsk1200", "--framing", case.framing
            )
            ladder = Ladder(case.channel, case.levels, frames=report.frames, seed=report.seed)
            peers = hf_peers if case.hf else vhf_peers
            yield [name, *map(ladder.climb, [ours, *peers.values()])]

    columns = ["Channel", "--modem bell202", *vhf_peers]
    report.table("Level in dB for half of the frames", columns, rows())
