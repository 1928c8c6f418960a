"""Frames out of nothing."""

from collections.abc import Callable, Iterator

import numpy as np

from sim.models.channels import RATE, Audio, at_level, deemphasis, fm_link, voice_band

from .decoders import gateware
from .report import Report

__all__ = ["NOISES", "run"]

_PART_SECONDS = 60
_FRAMINGS = ("hdlc", "il2p", "il2p-crc")  # fx25 has the receiver of il2p


def _open_squelch(rng: np.random.Generator, length: int) -> Audio:
    return fm_link(rng, np.zeros(length), 0)


#: Each kind of noise, from a source of randomness and a length in samples.
NOISES: dict[str, Callable[[np.random.Generator, int], Audio]] = {
    "white": lambda rng, length: rng.normal(size=length),
    "open squelch, flat": _open_squelch,
    "open squelch, speaker": lambda rng, length: voice_band(deemphasis(_open_squelch(rng, length))),
}


def run(report: Report) -> None:
    """Frames that the Bell 202 receiver finds in an hour of noise, with each framing."""
    rng = np.random.default_rng(report.seed)

    def rows() -> Iterator[list[object]]:
        for name, noise in NOISES.items():
            parts = [at_level(noise(rng, _PART_SECONDS * RATE)) for _ in range(report.frames)]
            samples = np.concatenate(parts)
            found = (len(gateware("--framing", framing)(samples)) for framing in _FRAMINGS)
            yield [name, len(parts) * _PART_SECONDS // 60, *found]

    report.table("Frames from noise", ["Noise", "Minutes", *_FRAMINGS], rows())
