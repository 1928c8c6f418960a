"""Plain WAV and AU headers. libsndfile stops at the false length that a pipe's header has."""

import io
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray

__all__ = ["PcmFormat", "read_pcm_header", "streaming_wav_header"]

_SAMPLE_BYTES = {
    **dict.fromkeys(("PCM_U8", "PCM_S8", "ULAW", "ALAW"), 1),
    **{"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8},
}
_WAV_SUBTYPES = {  # by format tag and bytes a sample
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
_AU_SUBTYPES = dict(
    enumerate(("ULAW", "PCM_S8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"), 1)
) | {27: "ALAW"}
_WAV_EXTENSIBLE = 0xFFFE
_LONGEST_HEADER = 1 << 24
_MOST_CHANNELS = 256


@dataclass(frozen=True)
class PcmFormat:
    """Interleaved samples. `size` is their length in bytes, where that is known."""

    rate: int
    channels: int = 1
    subtype: str = "PCM_16"
    endian: str = "LITTLE"
    size: int | None = None

    @property
    def frame_size(self) -> int:
        return self.channels * _SAMPLE_BYTES[self.subtype]

    def decode(self, frames: bytes) -> NDArray[np.float32]:
        samples, _ = soundfile.read(
            io.BytesIO(frames),
            dtype="float32",
            always_2d=True,
            format="RAW",
            samplerate=self.rate,
            channels=self.channels,
            subtype=self.subtype,
            endian=self.endian,
        )
        return np.asarray(samples)


def read_pcm_header(file: BinaryIO) -> tuple[PcmFormat | None, bytes]:
    """Read up to the first sample. Gives the format, if a plain one, and all that was read."""
    seen = bytearray()

    def read(size: int) -> bytes:
        chunk = file.read(size) if 0 <= size <= _LONGEST_HEADER - len(seen) else b""
        seen.extend(chunk)
        if len(chunk) != size:
            raise EOFError
        return chunk

    try:
        parse = {b"RIFF": _parse_wav, b".snd": _parse_au}.get(read(4))
        pcm = parse(read) if parse else None
    except (EOFError, KeyError, struct.error):
        pcm = None
    return pcm if pcm and 0 < pcm.channels <= _MOST_CHANNELS else None, bytes(seen)


def _known_size(size: int) -> int | None:
    # A program that writes to a pipe, or was killed, leaves 0 or about 2 or 4 GiB.
    return None if size == 0 or size % 2**31 >= 2**31 - 2**17 or size == 2**31 else size


def _parse_wav(read: Callable[[int], bytes]) -> PcmFormat | None:
    if read(8)[4:] != b"WAVE":
        return None
    chunks = {}
    while True:
        name, size = struct.unpack("<4sI", read(8))
        if name == b"data":
            break
        chunks[name] = read(size + size % 2)
    tag, channels, rate, _, frame_size = struct.unpack_from("<HHIIH", chunks[b"fmt "])
    if tag == _WAV_EXTENSIBLE:
        (tag,) = struct.unpack_from("<H", chunks[b"fmt "], 24)
    subtype = _WAV_SUBTYPES[tag, frame_size // max(channels, 1)]
    return PcmFormat(rate, channels, subtype, "LITTLE", _known_size(size))


def _parse_au(read: Callable[[int], bytes]) -> PcmFormat:
    offset, size, encoding, rate, channels = struct.unpack(">5I", read(20))
    read(offset - 24)
    return PcmFormat(rate, channels, _AU_SUBTYPES[encoding], "BIG", _known_size(size))


def streaming_wav_header(rate: int, channels: int) -> bytes:
    """The header of 16-bit WAV of unknown length, in the form that sox writes."""
    size = 0x7FFFF000
    form = struct.pack("<HHIIHH", 1, channels, rate, 2 * channels * rate, 2 * channels, 16)
    return struct.pack(
        "<4sI4s4sI16s4sI", b"RIFF", size + 36, b"WAVE", b"fmt ", 16, form, b"data", size
    )
