"""The host's side of `--link audio`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gateware.links.audio import AUDIO_RATES, RECORD_FLAGS
from gateware.links.pcm import PCM_BYTES

__all__ = ["SampleReader", "pack_samples"]

_SEQUENCE_LENGTH = 1 << RECORD_FLAGS["sequence"].width


def pack_samples(samples: ArrayLike, *, ptt: bool = False) -> bytes:
    words = np.asarray(samples, np.int64).reshape(-1) & 0xFFFF | int(ptt) << 16
    groups = np.stack([words >> 14 | 0x80, words >> 7 & 0x7F, words & 0x7F], axis=1)
    return groups.astype(np.uint8).tobytes()


class SampleReader:
    """Samples from the board's bytes. A missing one is counted in `lost`, and the next repeated.

    A gap is known only modulo four samples. `rate` and `cut` are the latest flags.
    """

    def __init__(self) -> None:
        self.rate: int | None = None
        self.cut = False
        self.lost = 0
        self._partial = b""
        self._sequence: int | None = None

    def feed(self, received: bytes) -> NDArray[np.int16]:
        stream = np.frombuffer(self._partial + received, np.uint8).astype(np.int64)
        self._partial = (self._partial + received)[1 - PCM_BYTES :]
        marked = stream >= 0x80
        at = np.flatnonzero(marked[:-2] & ~marked[1:-1] & ~marked[2:])
        if not len(at):
            return np.zeros(0, np.int16)
        words = (stream[at] & 0x7F) << 14 | stream[at + 1] << 7 | stream[at + 2]
        flags = RECORD_FLAGS.from_bits(int(words[-1] >> 16))
        self.rate, self.cut = AUDIO_RATES[flags.rate], bool(flags.cut)
        sequence = words >> 16 & _SEQUENCE_LENGTH - 1
        before = sequence[0] - 1 if self._sequence is None else self._sequence
        missing = (np.diff(sequence, prepend=before) - 1) % _SEQUENCE_LENGTH
        self._sequence = int(sequence[-1])
        self.lost += int(missing.sum())
        return np.repeat((words & 0xFFFF).astype(np.uint16).view(np.int16), missing + 1)
