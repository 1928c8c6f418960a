"""The frames that were repeated lately."""

from ...framing.coded.plain import fcs_step
from ...framing.hdlc.decoder import FCS_START
from ...sequencer import Sequencer
from ...sequencer.language import memory, variable
from ..address import SSID
from .call import NAME_BYTES, differ

__all__: list[str] = []

DUPLICATE_SECONDS = 30
TICKS_A_SECOND = 4
_KEY_BYTES = 3
_ENTRY_BYTES = 1 + _KEY_BYTES
_RING_BYTES = 128 * _ENTRY_BYTES


class History:
    """A ring of the last 127 frames at most. An entry is the tick of its making, and a key.

    The key is a CRC of the destination, the source and the text, and the text's length. Spaces
    and line ends that close the text do not count, since gateways strip them. `now` is a
    variable that counts ticks.
    """

    def __init__(self, sequencer: Sequencer, *, now: int) -> None:
        self._ring = sequencer.allocate(_RING_BYTES, align=_RING_BYTES)
        self._oldest, self._free = variable(self._ring), variable(self._ring)
        self._now = now

    def forget_old(self) -> None:
        """This must be called at each tick, or an entry's age would wrap."""
        while self._oldest != self._free:
            if (self._now - memory[self._oldest]) & 0xFF <= DUPLICATE_SECONDS * TICKS_A_SECOND:
                return
            self._oldest = self._after(self._oldest)

    def holds(self, at: int, text: int, stop: int) -> int:
        """Whether it has the frame `at` this address, whose text runs from `text` to `stop`."""
        self._make_entry(at, text, stop)
        entry = self._oldest
        while entry != self._free:
            if not differ(entry + 1, self._free + 1, _KEY_BYTES):
                return 1
            entry = self._after(entry)
        return 0

    def keep(self) -> None:
        """Add the frame that `holds` was last asked about."""
        self._free = self._after(self._free)
        if self._free == self._oldest:
            self._oldest = self._after(self._oldest)

    def _after(self, entry: int) -> int:
        return (entry + _ENTRY_BYTES) & _RING_BYTES - 1 | self._ring

    def _make_entry(self, at: int, text: int, stop: int) -> None:
        crc = FCS_START
        for _ in range(2):
            for _ in range(NAME_BYTES):
                crc = fcs_step(crc, memory.take(at))
            crc = fcs_step(crc, memory.take(at) & SSID)
        while stop != text:
            byte = memory[stop - 1]
            if byte != ord(" ") and byte != ord("\r") and byte != ord("\n"):
                break
            stop -= 1
        at = self._free
        memory.put(at, self._now)
        memory.put(at, stop - text)
        while text != stop:
            crc = fcs_step(crc, memory.take(text))
        memory.put(at, crc)
        memory.put(at, crc >> 8)
