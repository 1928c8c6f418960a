"""A station's table to and from a record: the saved one, or the one that crosses a reload."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..drivers.flash import FLASH_PINS
from ..part import forward_pins
from ..sequencer.language import memory, variable
from ..station.entries import COUNTERS_AT, SETTINGS_AT, TABLE_END, Setting
from ..station.table_access import TableAccess
from .record import BLANK, LENGTH, SEQUENCE, SETTINGS, START, Record
from .store import RecordStore

__all__: list[str] = []

_SAVED_MODE = SETTINGS + Setting.MODE
# The record that crosses a reload has this for its version, and the whole table for its settings.
_HANDOVER = 0xA5
_HANDED_MODE, _HANDED_OUTCOME = SEQUENCE, LENGTH


class Keeper(wiring.Component):
    """Routines of a sequencer's program that keep the first `saved` settings of `table`.

    `outcome` is its user's to set, and crosses a reload with the table.
    """

    def __init__(self, table: TableAccess, *, saved: int) -> None:
        super().__init__({"pins": Out(wiring.Signature(FLASH_PINS))})
        self._record, self._saved = Record(), saved
        self.store = RecordStore(self._record)
        self.outcome = variable()
        self._table = table

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.store = self.store
        forward_pins(m, self.store, self)
        return m

    def restore(self) -> int:
        """Fill the table from the last image's handover, or else from the flash.

        Returns the number of the mode to be in.
        """
        self.store.wake()
        if self._record.is_damaged(_HANDOVER):
            self.store.load()
            length = memory[LENGTH]
            if length > self._saved:
                length = self._saved
            self._to_table(SETTINGS_AT + length, SETTINGS_AT)
            return memory[_SAVED_MODE]
        self.take_back()
        self._to_table(TABLE_END, COUNTERS_AT)
        self.outcome = memory[_HANDED_OUTCOME]
        return memory[_HANDED_MODE]

    def hand_over(self, mode: int) -> None:
        """Leave the whole table where the next image will find it."""
        self._record.at = START
        memory.put(self._record.at, _HANDOVER)
        memory.put(self._record.at, mode)
        memory.put(self._record.at, self.outcome)
        for address in range(COUNTERS_AT, TABLE_END):
            self._record.put(self._table.read(address))
        self._record.seal()

    def take_back(self) -> None:
        """Spoil the handover, which must not outlive its reload."""
        memory[START] = BLANK

    def save(self, mode: int, settings: int, forget: int) -> None:
        """Start to save `mode`; with the `settings`, or to `forget` them, or with those saved."""
        self.store.load()
        if forget:
            self._record.empty()
        if settings:
            self._record.at = LENGTH
            self._record.put(self._saved)
            for address in range(SETTINGS_AT, SETTINGS_AT + self._saved):
                if address == SETTINGS_AT + Setting.MODE:
                    self._record.at += 1
                else:
                    self._record.put(self._table.read(address))
        self._record.at = _SAVED_MODE
        self._record.put(mode)
        self.store.commit()

    def _to_table(self, stop: int, address: int) -> None:
        self._record.at = SETTINGS
        while address != stop:
            self._table.write(memory.take(self._record.at), address)
            address += 1
