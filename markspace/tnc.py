"""A board built with `--link kiss`, as a script sees it."""

import contextlib
import math
import random
import re
import time
from collections import deque
from collections.abc import Iterator
from typing import Self

import serial

from gateware.design import Design
from gateware.errors import UserError
from gateware.links.kiss.protocol import WHOLE_TABLE, Command, Request

from .ax25 import parse_monitor, printable
from .kiss import DROPS, KissReader, Status, data_of, kiss_frame, reply_to, request_frame
from .ports import connect, lost, read_some

__all__ = ["NotSent", "Tnc"]

_PATIENCE = 3.0  # seconds
_LOOK_FOR_DROPS = 1.0  # seconds
_BITS_A_BYTE = 12  # with stuffing or parity
_TAGS = 1 << 16


class NotSent(UserError):
    """`Tnc.send` could not confirm every frame. The first `sent` of them did go out."""

    def __init__(self, message: str, *, sent: int) -> None:
        super().__init__(message)
        self.sent = sent


class Tnc(contextlib.AbstractContextManager["Tnc"]):
    """A KISS TNC on an open `port`; `Tnc.open` is the usual way to get one.

    Frames are bytes, with no FCS. Those heard during any call are kept for `receive`. A port that
    fails or a board that does not answer raises `UserError`. It is for one thread at a time.
    """

    def __init__(self, port: serial.Serial) -> None:
        self.port = port
        self._reader = KissReader()
        self._heard: deque[bytes] = deque()
        self._replies: deque[bytes] = deque(maxlen=256)
        # Not from zero, since a frame of an earlier program may still await its acknowledgement.
        self._next_tag = random.SystemRandom().randrange(_TAGS)
        self._unconfirmed: set[bytes] = set()

    @classmethod
    def open(cls, port: str | None = None, *, baud: int = 115_200) -> Self:
        """`port` is a device, `HOST:PORT` or a pyserial URL; None is the only board plugged in."""
        return cls(connect(port, baud))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def receive(self, timeout: float | None = None) -> bytes | None:
        """The next frame heard, or None if there is none within `timeout` seconds."""
        end = _after(timeout)
        while not self._heard and (self._read() or time.monotonic() < end):
            if time.monotonic() > end + _PATIENCE:  # the port never stops giving other bytes
                break
        return self._heard.popleft() if self._heard else None

    @property
    def waiting(self) -> int:
        """How many frames `receive` has ready."""
        return len(self._heard)

    def frames(self, seconds: float | None = None) -> Iterator[bytes]:
        """Each frame heard, for so many `seconds` or for ever."""
        end = _after(seconds)
        while (left := end - time.monotonic()) > 0 and (frame := self.receive(left)):
            yield frame

    def send(self, *packets: bytes | str, wait: bool = True, timeout: float | None = 60) -> None:
        """Transmit frames, or packets as text, and return once the board says that all are out.

        A packet that is malformed or too long for the board raises ValueError before any is sent.
        `NotSent` says that the board dropped one, or sent none for `timeout` seconds more than
        they take. Without `wait` they are only written to the port, and nothing is checked.
        """
        frames = [parse_monitor(each) if isinstance(each, str) else bytes(each) for each in packets]
        if not all(frames):
            raise ValueError("a frame cannot be empty")
        if not wait:
            self.write(b"".join(map(kiss_frame, frames)))
            return
        if (longest := max(map(len, frames), default=0)) > (limit := self.longest_frame()):
            raise ValueError(f"a frame has {longest} bytes, and this board takes {limit}")
        self._send_confirmed(frames, math.inf if timeout is None else timeout)

    def _send_confirmed(self, frames: list[bytes], timeout: float) -> None:
        built, before = self._built_with(), self.status().counters
        unwritten, queued = deque(frames), deque[tuple[bytes, int]]()
        held = 0  # bytes in the board's queue, of which half is left for other clients
        for sent in range(len(frames)):
            while unwritten and (not queued or held + len(unwritten[0]) < built.buffer // 2):
                size = len(unwritten[0]) + 8  # with its tag and record
                queued.append((self._write_tagged(unwritten.popleft()), size))
                held += size
            tag, size = queued.popleft()
            air_time = size * _BITS_A_BYTE / (built.baud or 1200)
            if failure := self._await(tag, before, air_time=air_time, timeout=timeout):
                raise NotSent(f"{sent} of {len(frames)} sent, and then {failure}", sent=sent)
            held -= size

    def _write_tagged(self, frame: bytes) -> bytes:
        tag = self._next_tag.to_bytes(2)
        self._next_tag = (self._next_tag + 1) % _TAGS
        self._unconfirmed.add(tag)
        self.write(kiss_frame(tag + frame, Command.ACKMODE))
        return tag

    def _await(
        self, tag: bytes, before: dict[str, int], *, air_time: float, timeout: float
    ) -> str | None:
        """Why `tag` was not acknowledged, or None if it was."""
        end, look = _after(air_time + timeout), _after(_LOOK_FOR_DROPS)
        failure = (
            f"none went out for {timeout:g} s; the channel may be busy, and the board will still "
            "send those that it holds"
        )
        while tag in self._unconfirmed:
            self._read()
            if time.monotonic() > look:
                # A dropped frame gets no reply. The count may be another client's, so wait a while.
                now, look = self.status().counters, _after(_LOOK_FOR_DROPS)
                if causes := [DROPS[name] for name in DROPS if now.get(name) != before.get(name)]:
                    end = min(end, _after(air_time + 2 * _PATIENCE))
                    failure = f"the board dropped one ({causes[0]})"
            if tag in self._unconfirmed and time.monotonic() > end:
                return failure
        return None

    def status(self) -> Status:
        return Status.parse(self.ask(Request.STATUS, WHOLE_TABLE))

    def version(self) -> str:
        """The gateware's version, and the options that it was built with."""
        return printable(self.ask(Request.VERSION))

    def longest_frame(self) -> int:
        """The most bytes that the board will send in a frame."""
        return self._built_with().max_frame

    def _built_with(self) -> Design:
        """A design with the board's `baud`, `buffer` and `max_frame`."""
        options = dict(re.findall(r"--([\w-]+) ([\d.]+)\b", self.version()))
        return Design(
            baud=float(options.get("baud", 1200)),
            buffer=int(options.get("buffer", Design.buffer)),
            max_frame=int(options.get("max-frame", Design.max_frame)),
        )

    def tell(self, request: Request, argument: int | bytes = 0) -> None:
        """Make a SetHardware request."""
        self.write(request_frame(request, argument))

    def ask(self, request: Request, argument: int | bytes = 0) -> bytes:
        """Make a request, and return its reply."""
        if (reply := self.try_asking(request, argument)) is not None:
            return reply
        raise UserError(
            f"{self.port.name} does not answer; check that the board was built with --link kiss, "
            f"that it runs at {self.port.baudrate} baud, and that this is its second USB port if "
            "it has two"
        )

    def try_asking(
        self, request: Request, argument: int | bytes = 0, *, timeout: float = _PATIENCE
    ) -> bytes | None:
        """`ask`, but None if no reply comes."""
        self._replies.clear()
        self.tell(request, argument)
        return self.reply(request, timeout=timeout)

    def reply(self, request: Request, *, timeout: float = _PATIENCE) -> bytes | None:
        """The next reply to `request`, if one comes. Replies to other requests are skipped."""
        end = _after(timeout)
        while self._replies or time.monotonic() < end:
            if not self._replies:
                self._read()
            elif (reply := reply_to(request, self._replies.popleft())) is not None:
                return reply
        return None

    def write(self, message: bytes) -> None:
        """Write bytes as they are, such as a `kiss_frame` that changes a setting."""
        try:
            self.port.write(message)
            self.port.flush()
        except OSError as error:
            raise lost(self.port) from error

    def _read(self) -> bool:
        """Sort what arrives in the next moment, and say whether anything did."""
        try:
            received = read_some(self.port)
        except OSError as error:
            raise lost(self.port) from error
        for frame in self._reader.feed(received):
            if heard := data_of(frame):
                self._heard.append(heard)
            elif frame[0] == Command.ACKMODE:
                self._unconfirmed.discard(frame[1:])
            else:
                self._replies.append(frame)
        return bool(received)


def _after(seconds: float | None) -> float:
    return math.inf if seconds is None else time.monotonic() + seconds
