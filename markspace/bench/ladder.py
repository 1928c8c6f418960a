"""Sensitivity: frames at a ladder of levels, and the level at which half of them are heard."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.models.channels import Audio, at_level

from .decoders import Decoder
from .packets import random_frames

__all__ = ["Channel", "Curve", "Ladder"]

#: The audio that is heard, from a source of randomness, the frames sent and a level in dB.
Channel = Callable[[np.random.Generator, list[bytes], float], Audio]


class Curve(NamedTuple):
    """The share of frames heard at each level, and how many were `false`: unsent or repeated."""

    levels: Sequence[float]
    shares: NDArray[np.float64]
    false: int

    @property
    def threshold(self) -> float:
        """The level at which half are heard, by the Spearman-Karber estimate."""
        step = self.levels[1] - self.levels[0]
        return float(self.levels[-1] + step * (0.5 - self.shares.sum()))

    @property
    def points(self) -> tuple[Sequence[float], NDArray[np.float64]]:
        """For `Report.plot`."""
        return self.levels, 100 * self.shares

    def __str__(self) -> str:
        """The threshold; or only a bound on it, where the ladder does not span the curve."""
        if self.shares[-1] < 0.5:
            text = f"> {self.levels[-1]:g}"
        else:
            sign = "> " if self.shares[-1] < 0.85 else "< " if self.shares[0] > 0.15 else ""
            text = f"{sign}{self.threshold:.1f}"
        return f"{text} ({self.false} false)" if self.false else text


class Ladder:
    """`frames` frames of `size` bytes through `channel` at each of evenly spaced `levels`.

    `samples` has them all, each level scaled so that its peak, noise and all, is at `peak_dbfs`.
    """

    def __init__(
        self,
        channel: Channel,
        levels: Sequence[float],
        *,
        frames: int,
        seed: int,
        size: int = 64,
        peak_dbfs: float = -1.4,
    ) -> None:
        rng = np.random.default_rng(seed)
        self.levels = levels
        self.sent = [random_frames(rng, frames, size) for _ in levels]
        rungs = zip(self.sent, levels, strict=True)
        self.samples = np.concatenate(
            [at_level(channel(rng, sent, level), peak_dbfs) for sent, level in rungs]
        )

    def climb(self, decode: Decoder) -> Curve:
        heard = decode(self.samples)
        counts = np.array([len(set(sent).intersection(heard)) for sent in self.sent])
        return Curve(self.levels, counts / len(self.sent[0]), len(heard) - int(counts.sum()))
