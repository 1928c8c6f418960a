"""A frame that names the station, at intervals."""

from amaranth import Value
from amaranth.lib import stream

from ...framing.coded.outlet import LAST
from ...sequencer.language import rom, send, table, variable
from ..address import ADDRESS_BYTES, FINAL, NO_LAYER_3, UI, USED, address_of
from ..entries import SETTINGS_AT, Setting
from ..table_access import TableAccess
from .call import Call

__all__: list[str] = []

DESTINATION = "APZMSP"  # APRS keeps APZ for software that has no number of its own
MOST_TEXT = 256
# Seconds. A board that restarts over and over, as on a flat battery, must not beacon each time.
_FIRST_AFTER = 30


def beacon_text(text: str) -> bytes:
    """`text` as it goes on the air, or ValueError."""
    if not (text.isprintable() and 0 < len(text.encode()) <= MOST_TEXT):
        raise ValueError(
            f"--beacon must be 1 to {MOST_TEXT} bytes of printable text, such as '>On the hill'"
        )
    return text.encode()


class Beacon:
    """Routines that give `sink` a UI frame of `text`. `seconds` is the interval after reset.

    One that is due waits while `backlog` is high. It also waits until nothing has been `unsent`
    since the last one, so a busy channel is not followed by a run of them.
    """

    def __init__(
        self,
        text: bytes,
        call: Call,
        settings: TableAccess,
        sink: stream.Interface,
        *,
        seconds: int,
        backlog: Value,
        unsent: Value,
    ) -> None:
        self._call, self._settings, self._sink = call, settings, sink
        self._backlog, self._unsent = backlog, unsent
        *words, last = address_of(DESTINATION, USED) + bytes([UI, NO_LAYER_3]) + text
        self._words = table([*words, last | LAST])
        self.length = len(self._words.words) + ADDRESS_BYTES
        self._every, self._left = variable(seconds), variable(min(seconds, _FIRST_AFTER))
        self._queued = variable()

    def count_second(self, has_call: int) -> None:
        if not self._unsent:
            self._queued = 0
        every = 0
        if has_call:
            every = self._settings.read(SETTINGS_AT + Setting.BEACON_EVERY + 1) << 8
            every |= self._settings.read(SETTINGS_AT + Setting.BEACON_EVERY)
        if every != self._every:
            self._left = self._every = every
            if every < 0 or every > _FIRST_AFTER:  # a word's top bit is its sign
                self._left = _FIRST_AFTER
        elif self._left != 1:
            self._left -= 1
        elif every and not self._backlog and not self._queued:
            self._left = every
            self._queued = 1
            self._send()

    def _send(self) -> None:
        at = self._words
        for _ in range(ADDRESS_BYTES):
            send(self._sink, rom.take(at))
        self._call.send(FINAL)
        for _ in range(self.length - 2 * ADDRESS_BYTES):
            send(self._sink, rom.take(at))
