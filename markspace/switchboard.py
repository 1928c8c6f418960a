"""Several clients on a virtual board's one serial port."""

import logging
import re
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakKeyDictionary

from gateware.links.kiss.protocol import Command
from sim.board.endpoints import Client, Endpoints

from .kiss import KissReader, data_of, kiss_frame, smack_frame

__all__: list[str] = []

_log = logging.getLogger(__name__)

_ABANDON_AFTER = 1.0  # seconds of silence inside a frame, as in the gateware
_MOST_WAITING = 1 << 16  # bytes; a client that is further ahead of the serial port must wait
_LONGEST = 4096  # bytes: more than any board takes, so a frame cut to this is dropped as too long
_TAGS = 1 << 16
# After any commands for an old TNC, such as KISS ON, a whole frame of a kind that clients send.
_KISS_OPENING = re.compile(rb"[\0-\x7f]*\xc0+[\0-\x06\x0c\x20\x80\xff][^\xc0]*\xc0")
_OPENING_BYTES = 2048


@dataclass
class _Caller:
    """What one client has said. In `frames`, an empty one stands for a frame left unfinished."""

    reader: KissReader = field(default_factory=KissReader)
    frames: deque[bytes] = field(default_factory=deque)
    spoke_at: float = 0
    smack: bool = False
    asks_hardware: bool = False

    def listen(self, client: Client) -> None:
        now = time.monotonic()
        waiting = sum(map(len, self.frames))
        if waiting >= _MOST_WAITING:
            self.spoke_at = now
            return
        # To the end, since a terminal shows that it was closed only until it is opened again.
        while waiting < _MOST_WAITING and (message := client.read(_MOST_WAITING)):
            self.spoke_at, waiting = now, waiting + len(message)
            self.frames += (frame[:_LONGEST] for frame in self.reader.feed(message))
        if client.exhausted or (self.reader.in_frame and now - self.spoke_at > _ABANDON_AFTER):
            if self.reader.in_frame:
                self.frames.append(b"")
            self.reader = KissReader()
            if client.exhausted and not client.present and not self.frames:
                self.smack = self.asks_hardware = False  # a terminal's next user starts afresh


class KissSwitchboard(Endpoints):
    """`Endpoints` at which each client has KISS framing of its own, as if it had the TNC alone.

    Only whole frames reach the board, from each client in turn. One that a client leaves
    unfinished, by going or by a second's silence, reaches it as a type byte and a break, so that
    the board counts it. Frames heard go to all, as SMACK to those who speak it. An ACKMODE reply
    goes to the client that asked, with that client's tag, and SetHardware replies to those who
    have made such a request.
    """

    def __init__(self, *, host: str, port: int, link: Path | None = None) -> None:
        super().__init__(host=host, port=port, link=link)
        self._callers: dict[Client, _Caller] = {}
        self._askers: dict[bytes, tuple[Client, bytes]] = {}
        self._next_tag = 0
        self._from_board = KissReader()
        self._for_board = b""
        self._ends_in_break = False

    def read(self, limit: int) -> bytes:
        for client in self.clients:
            self._callers.setdefault(client, _Caller()).listen(client)
        while len(self._for_board) < limit and not self._ends_in_break and self._take_turn():
            pass
        message, self._for_board = self._for_board[:limit], self._for_board[limit:]
        self.broke_off = self._ends_in_break and not self._for_board
        self._ends_in_break &= not self.broke_off
        return message

    def _take_turn(self) -> bool:
        client = next((client for client, caller in self._callers.items() if caller.frames), None)
        if client is None:
            self._callers = {each: self._callers[each] for each in self.clients}
            return False
        caller = self._callers[client] = self._callers.pop(client)  # to the back of the line
        if not (frame := caller.frames.popleft()):
            self._for_board += kiss_frame(b"")[:-1]
            self._ends_in_break = True
            return True
        kind, content = frame[0], frame[1:]
        if kind == Command.ACKMODE and len(content) > 2:
            tag, self._next_tag = self._next_tag.to_bytes(2), (self._next_tag + 1) % _TAGS
            self._askers[tag], content = (client, content[:2]), tag + content[2:]
        if kind in (Command.DATA, Command.ACKMODE) or data_of(frame) is not None:
            caller.smack = kind == Command.SMACK
        caller.asks_hardware |= kind == Command.HARDWARE
        self._for_board += kiss_frame(content, kind)
        return True

    def write(self, message: bytes) -> None:
        super().write(b"")
        for frame in self._from_board.feed(message):
            if frame[0] == Command.ACKMODE:
                if asker := self._askers.pop(frame[1:], None):
                    asker[0].write(kiss_frame(asker[1], Command.ACKMODE))
                continue
            heard = data_of(frame)
            for client in self.clients:
                caller = self._callers.setdefault(client, _Caller())
                if heard is not None:
                    client.write(smack_frame(heard) if caller.smack else kiss_frame(heard))
                elif caller.asks_hardware:
                    client.write(kiss_frame(frame[1:], frame[0]))


class ByteSwitchboard(Endpoints):
    """`Endpoints` for a link that is not KISS, which say so when a client opens with KISS."""

    def __init__(self, *, host: str, port: int, link: Path | None = None) -> None:
        super().__init__(host=host, port=port, link=link)
        self._openings: WeakKeyDictionary[Client, bytes | None] = WeakKeyDictionary()

    def read(self, limit: int) -> bytes:
        for client in self.clients:
            if client.exhausted:
                self._openings.pop(client, None)
        message = super().read(limit)
        if message and self.speaker and (said := self._openings.get(self.speaker, b"")) is not None:
            said += message
            if speaks_kiss := _KISS_OPENING.match(said):
                _log.warning(
                    "A client speaks KISS, but this board is no TNC, and sends those bytes as they "
                    "are; use `serve --link kiss`"
                )
            undecided = not speaks_kiss and len(said) < _OPENING_BYTES
            self._openings[self.speaker] = said if undecided else None
        return message
