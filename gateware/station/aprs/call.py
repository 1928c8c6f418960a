"""The station's call sign, as a program uses it."""

from amaranth.lib import stream

from ...sequencer import Sequencer
from ...sequencer.language import memory, send
from ..address import ADDRESS_BYTES, FINAL, RESERVED, SSID
from ..entries import SETTINGS_AT, Setting
from ..table_access import TableAccess

__all__: list[str] = []

NAME_BYTES = ADDRESS_BYTES - 1


def differ(first: int, second: int, count: int) -> int:
    """Non-zero if the `count` bytes at these two addresses do."""
    for _ in range(count):
        if memory.take(first) != memory.take(second):
            return 1
    return 0


class Call:
    """A copy of the setting, so that a host cannot change it in the middle of a frame."""

    def __init__(self, sequencer: Sequencer, table: TableAccess, sink: stream.Interface) -> None:
        self._table, self._sink = table, sink
        self._copy = sequencer.allocate(ADDRESS_BYTES)

    def fetch(self) -> int:
        """Take a new copy. Returns zero if there is no call sign, or only part of one."""
        at = self._copy
        for address in range(
            SETTINGS_AT + Setting.CALL, SETTINGS_AT + Setting.CALL + ADDRESS_BYTES
        ):
            byte = self._table.read(address) & ~FINAL
            if not byte:
                return 0
            memory.put(at, byte)
        return 1

    def is_not_at(self, address: int) -> int:
        if differ(address, self._copy, NAME_BYTES):
            return 1
        return (memory[address + NAME_BYTES] ^ memory[self._copy + NAME_BYTES]) & SSID

    def send(self, flags: int) -> None:
        """Give it to the sink as an address, with these `flags` in its last byte."""
        at = self._copy
        for _ in range(NAME_BYTES):
            send(self._sink, memory.take(at))
        send(self._sink, memory[at] & SSID | RESERVED | flags)
