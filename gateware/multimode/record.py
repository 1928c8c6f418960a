"""The record that holds settings, in the flash and across a reload. See docs/settings.md."""

from ..sequencer.language import memory, variable
from ..sequencer.sequencer import KEPT

__all__: list[str] = []

VERSION = 1
BLANK = 0xFF
#: Where each field is in the sequencer's memory.
START, SEQUENCE, LENGTH, SETTINGS = range(KEPT.start, KEPT.start + 4)
END = START + 256
_CHECKSUM = END - 4


class Record:
    """Routines of a sequencer's program, for the one record in its memory.

    `put` stores a byte `at` an address, and moves on. `changed` turns non-zero if it is new.
    """

    def __init__(self) -> None:
        self.at, self.changed = variable(), variable()

    def put(self, value: int) -> None:
        self.changed |= (memory[self.at] ^ value) & 0xFF
        memory.put(self.at, value)

    def empty(self) -> None:
        """Leave no settings in it."""
        memory[START] = VERSION
        self.at = LENGTH
        self.put(0)
        while self.at != _CHECKSUM:
            self.put(BLANK)

    def seal(self) -> None:
        """Give it its checksum.

        A write or an erase that is cut short leaves ones where there should be zeros. That lowers
        a sum of inverted bytes and can only raise the stored sum, so it never goes unseen, as it
        may with a CRC. The second sum catches bytes that have moved.
        """
        total = running = 0
        self.at = START
        while self.at != _CHECKSUM:
            total += memory.take(self.at) ^ 0xFF
            running += total
        self._put_word(total)
        self._put_word(running)

    def _put_word(self, word: int) -> None:
        self.put(word)
        self.put(word >> 8)

    def is_damaged(self, version: int) -> int:
        """Non-zero if it has another version or a wrong checksum, which is right afterwards."""
        self.changed = memory[START] ^ version
        self.seal()
        return self.changed
