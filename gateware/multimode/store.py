"""Saved settings: a record in each of two sectors, so that one is whole at every moment."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ..drivers.flash import FLASH_PINS, SECTOR_BYTES, FlashCommand, FlashPort
from ..part import forward_pins
from ..sequencer.language import memory, receive, send, variable
from .record import END, SEQUENCE, START, VERSION, Record

__all__: list[str] = []

#: Well beyond four images, and beyond the last block that a programmer erases for them.
SETTINGS_BASE = 0x100000
SETTINGS_BYTES = 2 * SECTOR_BYTES

_LAST = 0x100  # of a transaction
_BUSY = 0x01  # in the chip's status
_WAKE_LOOPS = 200  # of two clocks or more; the chip needs 3 µs, and its relatives up to 30
_MOST_POLLS = 100  # an erase takes 400 ms at worst
_ERASING = 2  # steps to go: the erase, and then the program


class RecordStore(wiring.Component):
    """A `FlashPort`, and routines of a sequencer's program that keep one record behind it.

    `load` copies the newest sound record to `record`, or empties that. Change it,
    and `commit`. Then call `poll` every 10 ms while `writing` is non-zero.
    """

    def __init__(self, record: Record) -> None:
        super().__init__({"pins": Out(wiring.Signature(FLASH_PINS))})
        self._record = record
        self.writing = variable()
        self._sector, self._polls_left = variable(), variable()
        self._port = FlashPort(base=SETTINGS_BASE)
        self._answer = stream.Signature(8).create()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.port = port = self._port
        forward_pins(m, port, self)
        m.d.comb += [self._answer.valid.eq(port.i.ready), self._answer.payload.eq(port.received)]
        return m

    def wake(self) -> None:
        """Loading the FPGA has left the chip in power-down."""
        self._swap(FlashCommand.WAKE | _LAST)
        for _ in range(_WAKE_LOOPS):
            pass

    def load(self) -> None:
        first_is_damaged = self._read(0)
        first_sequence = memory[SEQUENCE]
        if self._read(1):
            if first_is_damaged:
                self._record.empty()
            else:
                self._read(0)
        elif not first_is_damaged and (memory[SEQUENCE] - first_sequence) & 0x80:
            self._read(0)
        self._record.changed = 0

    def commit(self) -> None:
        """Start to write the record over the older one, unless it is as `load` left it."""
        if self._record.changed:
            memory[SEQUENCE] += 1
            self._record.seal()
            self._sector ^= 1
            self._begin_writing(FlashCommand.ERASE | _LAST)
            self.writing = _ERASING
            self._polls_left = _MOST_POLLS

    def poll(self) -> int:
        """Carry on with `commit`. Non-zero if the chip has turned out not to hold the record."""
        self._swap(FlashCommand.STATUS)
        self._polls_left -= 1
        if self._swap(_LAST) & _BUSY and self._polls_left:
            return False
        self.writing -= 1
        if not self.writing or not self._polls_left:
            self.writing = 0
            return self._copy()
        self._begin_writing(FlashCommand.PROGRAM)
        while self._record.at != END - 1:
            self._swap(memory.take(self._record.at))
        self._swap(memory[self._record.at] | _LAST)
        return False

    def _read(self, sector: int) -> int:
        self._sector = sector
        self._copy()
        return self._record.is_damaged(VERSION)

    def _copy(self) -> int:
        """Copy the sector's record into memory. Non-zero if that changed anything."""
        self._record.changed = 0
        self._begin(FlashCommand.READ)
        while self._record.at != END:
            self._record.put(self._swap(0))
        self._swap(_LAST)
        return self._record.changed

    def _begin_writing(self, command: int) -> None:
        self._swap(FlashCommand.WRITE_ENABLE | _LAST)
        self._begin(command)

    def _begin(self, command: int) -> None:
        """Send a command and the sector's address, and end there if the command has `_LAST`."""
        self._swap(command & 0xFF)
        self._swap(0)
        self._swap(self._sector)
        self._swap(command)
        self._record.at = START

    def _swap(self, word: int) -> int:
        send(self._port.i, word)
        return receive(self._answer)
