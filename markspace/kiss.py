"""The host's side of KISS."""

import math
import struct
from dataclasses import dataclass

from amaranth.lib.crc.catalog import CRC16_ARC

from gateware.links.kiss.protocol import COUNTERS, HARDWARE_PREFIX, Command, Request
from gateware.links.kiss.slip import FEND, FESC, TFEND, TFESC
from gateware.ports import FULL_SCALE

__all__ = ["KissReader", "Status", "data_of", "kiss_frame", "reply_to", "request_frame"]

_END, _ESCAPE = bytes([FEND]), bytes([FESC])
_ESCAPED_END, _ESCAPED_ESCAPE = bytes([FESC, TFEND]), bytes([FESC, TFESC])
_LONGEST = 1 << 16
_CHECKSUM = CRC16_ARC(data_width=8)
_STATUS = struct.Struct(f"<{len(COUNTERS)}IHHB")


def kiss_frame(content: bytes, command: int = Command.DATA) -> bytes:
    body = bytes([command]) + content
    return _END + body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


def request_frame(request: Request, argument: int = 0) -> bytes:
    return kiss_frame(bytes([HARDWARE_PREFIX, request, argument]), Command.HARDWARE)


def reply_to(request: Request, frame: bytes) -> bytes | None:
    """What `frame` answers to `request`, if it does."""
    prefix = bytes([Command.HARDWARE, HARDWARE_PREFIX, request])
    return frame[len(prefix) :] if frame.startswith(prefix) else None


def data_of(frame: bytes) -> bytes | None:
    """What a data frame carries, from any port; None for another kind, or a bad SMACK checksum."""
    if frame[0] & 0x0F:
        return None
    if not frame[0] & Command.SMACK:
        return frame[1:]
    return None if _CHECKSUM.compute(frame) else frame[1:-2]


class KissReader:
    """Splits a serial stream into frames, each with its type byte."""

    def __init__(self) -> None:
        self._partial: bytes | None = None

    def feed(self, received: bytes) -> list[bytes]:
        first, *rest = received.split(_END)
        whole = self._partial is not None and len(self._partial) < _LONGEST
        pieces = [(self._partial or b"") + first, *rest] if whole else rest
        self._partial = pieces.pop() if pieces else None
        return [
            piece.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            for piece in pieces
            if piece
        ]


@dataclass(frozen=True)
class Status:
    """The reply to `Request.STATUS`. Tone levels are peaks in the last frame, in sample units."""

    counters: dict[str, int]
    mark_level: int
    space_level: int
    transmit_level: int

    @classmethod
    def parse(cls, reply: bytes) -> "Status":
        """Bytes beyond those known are left for later versions."""
        if len(reply) < _STATUS.size:
            raise ValueError("the TNC's status reply was cut short; check the serial connection")
        *counts, mark, space, level = _STATUS.unpack_from(reply)
        return cls(dict(zip(COUNTERS, counts, strict=True)), mark, space, level)

    @property
    def peak_dbfs(self) -> float | None:
        """Of the stronger tone; None before the first frame, or if the modem does not measure."""
        peak = max(self.mark_level, self.space_level)
        return 20 * math.log10(peak / FULL_SCALE) if peak else None

    @property
    def twist_db(self) -> float:
        return 20 * math.log10(max(self.space_level, 1) / max(self.mark_level, 1))
