"""AX.25 frames as a capture file for Wireshark."""

import struct
from typing import IO

__all__ = ["PcapWriter"]

_MAGIC, _LINKTYPE_AX25, _LONGEST = 0xA1B2C3D4, 3, 65535


class PcapWriter:
    """The file is whole after each frame."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        file.write(struct.pack("<IHHiIII", _MAGIC, 2, 4, 0, 0, _LONGEST, _LINKTYPE_AX25))
        file.flush()

    def write(self, frame: bytes, *, time: float) -> None:
        seconds, microseconds = divmod(round(time * 1e6), 10**6)
        kept = frame[:_LONGEST]
        self._file.write(struct.pack("<IIII", seconds, microseconds, len(kept), len(frame)) + kept)
        self._file.flush()
