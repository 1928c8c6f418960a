"""Resampling for live audio. soxr works in long blocks, and would hold back a frame's end."""

import math

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

_REACH = 16  # samples of the lower rate, to each side
_KAISER_BETA = 7.0  # about 70 dB of rejection
_CUTOFF = 0.94  # of the lower rate's Nyquist frequency
_MOST_PHASES = 1024
_MOST_PRODUCTS = 1 << 20  # held in memory at once


class PromptResampler:
    """A windowed sinc, called as `soxr.ResampleStream` is.

    Output is aligned with input, and all of it is given but the last 16 samples of the lower rate.
    """

    def __init__(self, source: int, target: int, channels: int) -> None:
        self._source, self._target = source, target
        ratio = min(1, target / source)
        self._reach = reach = math.ceil(_REACH / ratio)
        self._phases = min(target // math.gcd(source, target), math.ceil(_MOST_PHASES * ratio))
        offsets = np.arange(1 - reach, reach + 1) - np.arange(self._phases)[:, None] / self._phases
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / reach) ** 2))
        taps = np.sinc(_CUTOFF * ratio * offsets) * window
        self._taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
        self._held = np.zeros((reach - 1, channels), np.float32)
        self._position = 0  # of the next output's first tap in `_held`, in samples times `target`

    def resample_chunk(self, block: NDArray[np.float32], last: bool = False) -> NDArray[np.float32]:
        tail = np.zeros((self._reach * last, block.shape[1]), np.float32)
        held, width = np.concatenate([self._held, block, tail]), 2 * self._reach
        positions = np.arange(self._position, (len(held) - width + 1) * self._target, self._source)
        output = np.empty((len(positions), held.shape[1]), np.float32)
        step = _MOST_PRODUCTS // width + 1
        for at in range(0, len(positions), step):
            starts, parts = np.divmod(positions[at : at + step], self._target)
            spans = np.lib.stride_tricks.sliding_window_view(held, width, axis=0)[starts]
            taps = self._taps[parts * self._phases // self._target]
            output[at : at + step] = np.einsum("ncw,nw->nc", spans, taps)
        used, self._position = divmod(self._position + len(positions) * self._source, self._target)
        self._held = held[used:]
        return output
