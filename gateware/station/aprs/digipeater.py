"""Which frames are repeated, and what becomes of their paths."""

from dataclasses import dataclass
from typing import Any

from amaranth import Value
from amaranth.lib import stream

from ...framing.coded.outlet import LAST
from ...sequencer.language import memory, pulse, rom, send, table
from ..address import ADDRESS_BYTES, FINAL, NO_LAYER_3, SSID, UI, USED, address_of
from ..entries import SETTINGS_AT, Setting
from ..table_access import TableAccess
from .call import NAME_BYTES, Call
from .history import History
from .tap import TAP_BYTES

__all__: list[str] = []

_MOST_HOPS = 7
_PATH_AT = 2 * ADDRESS_BYTES
_FULL_PATH = _PATH_AT + 8 * ADDRESS_BYTES
_WIDE = table(address_of("WIDE", 0)[:4])
# Characters and SSIDs stand one bit to the left.
_ONE_HOP, _DIGIT_0, _SPACE = 1 << 1, ord("0") << 1, ord(" ") << 1


@dataclass(eq=False)
class Digipeater:
    """Routines that look at the frame at the address `frame`, and may give it to `sink`.

    Nothing is given while `backlog` is high. `events` are `APRS_EVENTS`.
    """

    frame: int
    call: Call
    history: History
    table: TableAccess
    sink: stream.Interface
    backlog: Value
    events: Any

    def hear(self, length: int) -> None:
        stop = self.frame + length
        control = self._end_of_path()
        if not control or control + 2 > stop:
            return
        if memory[control] != UI or memory[control + 1] != NO_LAYER_3:
            return
        hop = self._next_hop(control)
        if not hop:
            return
        asked = _ONE_HOP
        if self.call.is_not_at(hop):
            asked = self._wide_hops(hop)
            if not asked:
                return
        if self.history.holds(self.frame, control + 2, stop):
            pulse(self.events.duplicates)
        elif self.backlog or length == TAP_BYTES:
            pulse(self.events.not_repeated)
        else:
            self.history.keep()
            self._repeat(hop, asked, control, stop)
            pulse(self.events.repeated)

    def _end_of_path(self) -> int:
        """The address after the last of ten addresses at most; zero if they are malformed."""
        at = self.frame
        while at != self.frame + _FULL_PATH:
            for _ in range(NAME_BYTES):
                if memory.take(at) & FINAL:
                    return 0
            if memory.take(at) & FINAL:
                return at
        return 0

    def _next_hop(self, control: int) -> int:
        """The first unused digipeater; zero if there is none, or the frame has been here before."""
        hop = self.frame + ADDRESS_BYTES
        while self.call.is_not_at(hop):
            hop += ADDRESS_BYTES
            if hop >= control:
                break
            if not memory[hop + NAME_BYTES] & USED:
                return hop
        return 0

    def _wide_hops(self, at: int) -> int:
        """The N of WIDEn-N, as `SSID` bits; zero for any other address, or one beyond the limit."""
        most = self.table.read(SETTINGS_AT + Setting.HOPS)
        if most > _MOST_HOPS:
            most = _MOST_HOPS
        most += most
        letter = _WIDE
        for _ in range(len(_WIDE.words)):
            if memory.take(at) != rom.take(letter):
                return 0
        total = memory.take(at) - _DIGIT_0
        if total <= 0 or total > most or memory.take(at) != _SPACE:
            return 0
        left = memory[at] & SSID
        if left > most:
            return 0
        return left

    def _repeat(self, hop: int, asked: int, control: int, stop: int) -> None:
        self._send(self.frame, hop)
        ssid = hop + NAME_BYTES
        if asked == _ONE_HOP:
            self.call.send(memory[ssid] & FINAL | USED)
            hop += ADDRESS_BYTES
        else:
            memory[ssid] = memory[ssid] - _ONE_HOP
            if control != self.frame + _FULL_PATH:
                self.call.send(USED)
        stop -= 1
        self._send(hop, stop)
        send(self.sink, memory[stop] | LAST)

    def _send(self, at: int, stop: int) -> None:
        while at != stop:
            send(self.sink, memory.take(at))
