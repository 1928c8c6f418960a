"""The host's side of KISS."""

import math
import re
import struct
from dataclasses import dataclass, replace

from amaranth.lib.crc.catalog import CRC16_ARC

from gateware.framing.base import Kind
from gateware.links.kiss.protocol import COUNTERS, HARDWARE_PREFIX, Command, Request
from gateware.links.kiss.slip import FEND, FESC, TFEND, TFESC
from gateware.ports import FULL_SCALE
from gateware.station.entries import COUNTERS_AT, MORE_COUNTERS, OFFSET_AT

__all__ = ["KissReader", "Status", "data_of", "kiss_frame", "reply_to", "request_frame"]

_END, _ESCAPE = bytes([FEND]), bytes([FESC])
_ESCAPED_END, _ESCAPED_ESCAPE = bytes([FESC, TFEND]), bytes([FESC, TFESC])
_ESCAPES = re.compile(_ESCAPE + b"(.?)", re.DOTALL)
_MEANINGS = {_ESCAPED_END: _END, _ESCAPED_ESCAPE: _ESCAPE}
_LONGEST = 1 << 16
_CHECKSUM = CRC16_ARC(data_width=8)
_STATUS = struct.Struct(f"<{len(COUNTERS)}IHHB")
_MORE_STATUS = struct.Struct(f"<{OFFSET_AT - COUNTERS_AT}xhBB{len(MORE_COUNTERS)}I")

#: The counters of frames from the host that did not go out, each with its cause.
DROPS = {
    "too_long": "too long",
    "queue_full": "transmit queue full",
    "abandoned": "left unfinished by the host",
    "bad_checksum": "bad SMACK checksum",
    "refused": "too long for the framing",
    "mode_change": "the mode was changing",
}


def kiss_frame(content: bytes, command: int = Command.DATA) -> bytes:
    body = bytes([command]) + content
    return _END + body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


def smack_frame(content: bytes) -> bytes:
    checksum: int = _CHECKSUM.compute(bytes([Command.SMACK]) + content)
    return kiss_frame(content + checksum.to_bytes(2, "little"), Command.SMACK)


def request_frame(request: Request, argument: int | bytes = 0) -> bytes:
    argument = bytes([argument]) if isinstance(argument, int) else argument
    return kiss_frame(bytes([HARDWARE_PREFIX, request]) + argument, Command.HARDWARE)


def reply_to(request: Request, frame: bytes) -> bytes | None:
    """What `frame` answers to `request`, if it does."""
    prefix = bytes([Command.HARDWARE, HARDWARE_PREFIX, request])
    return frame[len(prefix) :] if frame.startswith(prefix) else None


def data_of(frame: bytes) -> bytes | None:
    """What a data frame carries, from any port; None for another kind, or a bad SMACK checksum."""
    if not frame or frame[0] & 0x0F:
        return None
    if not frame[0] & Command.SMACK:
        return frame[1:]
    return None if _CHECKSUM.compute(frame) else frame[1:-2]


class KissReader:
    """Splits a serial stream into frames, each with its type byte, as the gateware does.

    Bytes before the first FEND are skipped, as is a frame of 64 KiB or more. After FESC, any byte
    but TFEND and TFESC stands for itself.
    """

    def __init__(self) -> None:
        self._partial: bytes | None = None

    @property
    def in_frame(self) -> bool:
        return bool(self._partial)

    def feed(self, received: bytes) -> list[bytes]:
        first, *pieces = received.split(_END)
        if self._partial is not None:
            pieces.insert(0, self._partial + first)
        self._partial = pieces.pop()[:_LONGEST] if pieces else None
        whole = (piece for piece in pieces if len(piece) < _LONGEST)
        frames = (
            _ESCAPES.sub(lambda pair: _MEANINGS.get(pair[0], pair[1]), each) for each in whole
        )
        return list(filter(None, frames))


def peak_dbfs(mark_level: float, space_level: float) -> float | None:
    peak = max(mark_level, space_level)
    return 20 * math.log10(peak / FULL_SCALE) if peak else None


def twist_db(mark_level: int, space_level: int) -> float:
    return 20 * math.log10(max(space_level, 1) / max(mark_level, 1))


@dataclass(frozen=True)
class Status:
    """The reply to `Request.STATUS`. Tone levels are peaks in the last frame, in sample units.

    That frame's `offset` is in Hz, and `corrected` in bytes. They and its `framing` are None until
    there is one, and from a board whose gateware is older than they are.
    """

    counters: dict[str, int]
    mark_level: int
    space_level: int
    transmit_level: int
    offset: int | None = None
    framing: str | None = None
    corrected: int | None = None

    @classmethod
    def parse(cls, reply: bytes) -> "Status":
        """Bytes beyond those known are left for later versions."""
        if len(reply) < _STATUS.size:
            raise ValueError("the TNC's status reply was cut short; check the serial connection")
        *counts, mark, space, level = _STATUS.unpack_from(reply)
        status = cls(dict(zip(COUNTERS, counts, strict=True)), mark, space, level)
        if len(reply) < _MORE_STATUS.size:
            return status
        offset, kind, corrected, *counts = _MORE_STATUS.unpack_from(reply)
        status.counters.update(zip(MORE_COUNTERS, counts, strict=True))
        if not status.counters["received"]:
            return status
        framing = next((each.label for each in Kind if each == kind), None)
        return replace(status, offset=offset, framing=framing, corrected=corrected)

    @property
    def peak_dbfs(self) -> float | None:
        """Of the stronger tone; None before the first frame, or if the modem does not measure."""
        return peak_dbfs(self.mark_level, self.space_level)

    @property
    def twist_db(self) -> float:
        return twist_db(self.mark_level, self.space_level)
