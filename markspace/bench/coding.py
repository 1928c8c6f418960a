"""What error correction gains, and what it risks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gateware.framing.base import Kind
from gateware.framing.coded.framing import Effort
from gateware.modems.bell202.lanes import LANES
from sim.board.framing import Setup, hear_words
from sim.models import coded
from sim.models.channels import RATE, Audio, fm_link, rayleigh, white_noise

from .confidence import compiled_receiver, soft_bits
from .decoders import dire_wolf, gateware
from .ladder import Channel, Ladder
from .packets import bursts, fsk
from .report import Report

__all__: list[str] = []

_LEAD, _TAIL = 24, 2  # bytes
_Path = Callable[[np.random.Generator, Audio, float], Audio]


def _il2p_levels(frame: bytes, *, crc: bool) -> list[int]:
    packet = coded.il2p(frame, crc=crc, translate=True)
    return coded.il2p_levels(packet + b"\x55" * _TAIL, lead=b"\x55" * _LEAD)


#: The levels of a transmission in each framing, made without the gateware.
_SENT: dict[Kind, Callable[[bytes], list[int]]] = {
    Kind.FX25: lambda frame: coded.fx25_levels(coded.fx25(frame) + b"~" * _TAIL, lead=_LEAD),
    Kind.IL2P: partial(_il2p_levels, crc=False),
    Kind.IL2P_CRC: partial(_il2p_levels, crc=True),
}


def _fading(rng: np.random.Generator, audio: Audio, level: float) -> Audio:
    return fm_link(rng, audio, level, path=rayleigh(rng, len(audio)))


#: Each path, and the levels to try on it.
_PATHS: dict[str, tuple[_Path, range]] = {
    "white": (white_noise, range(3, 11)),
    "fm-flat": (fm_link, range(1, 8)),
    "fm-mobile": (_fading, range(6, 22, 2)),
}
_EFFORTS = {
    "Neither": Effort(0, 0),
    "Erasures": Effort(64, 0),
    "Header search": Effort(0, 8),
    "Both": Effort(64, 8),
}


def _channel(kind: Kind, path: _Path) -> Channel:
    def channel(rng: np.random.Generator, frames: list[bytes], level: float) -> Audio:
        return path(rng, bursts(rng, (fsk(np.array(_SENT[kind](each))) for each in frames)), level)

    return channel


def _ladders(report: Report, *kinds: Kind) -> Iterator[tuple[Kind, str, Ladder]]:
    for kind in kinds:
        for name, (path, levels) in _PATHS.items():
            ladder = Ladder(_channel(kind, path), levels, frames=report.frames, seed=report.seed)
            yield kind, name, ladder


def _title(report: Report) -> str:
    return f"Level in dB for half of the frames ({report.frames} a level, seed {report.seed})"


def run(report: Report) -> None:
    """FX.25 and IL2P at 1200 baud against signal level, beside Dire Wolf."""
    peers = dire_wolf("-P", "E+")

    def rows() -> Iterator[list[object]]:
        for kind, name, ladder in _ladders(report, *_SENT):
            decoders = gateware("--framing", kind.label), *peers.values()
            yield [kind.label, name, *map(ladder.climb, decoders)]

    report.table(_title(report), ["Framing", "Channel", "Markspace", *peers], rows())


def run_efforts(report: Report) -> None:
    """What erasures and the search of IL2P's header each gain."""

    def frames(words: NDArray[np.int64], kind: Kind, effort: Effort, _: object) -> list[bytes]:
        return hear_words(Setup(lanes=len(LANES), effort=effort), words, sends=kind).frames

    def rows() -> Iterator[list[object]]:
        for kind, name, ladder in _ladders(report, Kind.FX25, Kind.IL2P_CRC):
            words = soft_bits(compiled_receiver().start(), np.pad(ladder.samples, (0, RATE // 4)))
            cells = (
                "-"
                if effort.header_flips and kind == Kind.FX25
                else ladder.climb(partial(frames, words, kind, effort))
                for effort in _EFFORTS.values()
            )
            yield [kind.label, name, *cells]

    report.table(_title(report), ["Framing", "Channel", *_EFFORTS], rows())
