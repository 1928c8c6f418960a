"""Winbond's W25Q flash (W25Q64JV, W25Q128JV), as it is after an iCE40 has loaded from it."""

import math

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, memory, stream
from amaranth.lib.wiring import In, Out

from gateware.ports import Probe
from gateware.timing import Divider

from .rules import ChipModel

__all__ = ["W25qModel"]

_PROGRAM, _READ, _WRITE_DISABLE, _STATUS, _WRITE_ENABLE = 0x02, 0x03, 0x04, 0x05, 0x06
_ERASE, _WAKE = 0x20, 0xAB
_PAGE, _SECTOR = 256, 4096
_ERASE_TIME, _PROGRAM_TIME = 45e-3, 0.4e-3  # tSE and tPP
_WAKE_TIME = 3e-6  # tRES1
_DESELECT_TIME = 50e-9  # tSHSL2

#: A byte that an erase or a program has reached: its place in the window, and what it is now.
CHANGE = data.StructLayout({"value": 8, "offset": 16})


class W25qModel(ChipModel):
    """It holds only the window of `size` bytes at `base`; to address any other breaks a rule.

    It starts in deep power-down. Bytes on `load` fill the window from its start. An erase or a
    program begins as CS rises and changes one byte after another, in its typical time or at a byte
    a `tick`; the probe `changed` shows each as a `CHANGE`. `tick` is high unless driven, and pulses
    at `tick_hz` where clocks are no measure of time.
    """

    def __init__(
        self,
        *,
        clock_hz: float,
        base: int,
        size: int,
        tick_hz: float | None = None,
    ) -> None:
        self._base, self._size = base, size
        self._erase_pace = Divider(math.ceil(_ERASE_TIME * (tick_hz or clock_hz) / _SECTOR))
        self._program_pace = Divider(math.ceil(_PROGRAM_TIME * (tick_hz or clock_hz) / _PAGE))
        self._change = Signal(CHANGE)
        self.changed = Probe(Signal(), self._change.as_value())
        super().__init__(
            {
                "cs_n": In(1, init=1),
                "sck": In(1),
                "mosi": In(1),
                "miso": Out(1),
                "tick": In(1, init=1),
                "load": In(stream.Signature(8)),
            },
            clock_hz=clock_hz,
            rules={
                "asleep": "a command in power-down, or less than 3 µs after waking",
                "busy": "a command other than Read Status during an erase or a program",
                "locked": "an erase or a program without Write Enable",
                "length": "CS rises at the wrong bit of a command",
                "select": "CS changes while SCK is high, or is high for too short a time",
                "command": "a command that this model does not know",
                "outside": "an address outside the window",
            },
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.cells = cells = memory.Memory(shape=8, depth=self._size, init=[])
        m.submodules.page = page = memory.Memory(shape=8, depth=_PAGE, init=[0xFF] * _PAGE)
        read, write = cells.read_port(domain="comb"), cells.write_port()
        page_read, page_write = page.read_port(domain="comb"), page.write_port()
        rose, fell = self.edges(m, self.sck)
        released, selected = self.edges(m, self.cs_n, idle=1)
        hurried = selected & self.within(m, released, _DESELECT_TIME)
        self.forbid(m, "select", ((released | selected) & self.sck) | hurried)

        asleep, enabled, erasing, programming = Signal(init=1), Signal(), Signal(), Signal()
        busy = erasing | programming
        shift, bits, count = Signal(7), Signal(3), Signal(range(6))  # whole bytes, up to 5
        opcode, address, heeded = Signal(8), Signal(24), Signal()
        byte = Cat(self.mosi, shift)
        waking = self.within(m, released & asleep & heeded, _WAKE_TIME)
        with m.If(self.cs_n):
            m.d.sync += [bits.eq(0), count.eq(0), heeded.eq(0)]
        with m.Elif(rose):
            m.d.sync += [shift.eq(byte), bits.eq(bits + 1)]
            with m.If(bits.all()):
                m.d.sync += count.eq(count + (count != 5))
                with m.If(count == 0):
                    deaf, blocked = asleep & (byte != _WAKE), busy & (byte != _STATUS)
                    m.d.sync += [opcode.eq(byte), heeded.eq(~deaf & ~blocked)]
                    known = (_PROGRAM, _READ, _WRITE_DISABLE, _STATUS, _WRITE_ENABLE, _ERASE, _WAKE)
                    self.forbid(m, "asleep", deaf)
                    self.forbid(m, "busy", blocked)
                    self.forbid(m, "command", ~byte.matches(*known))
                with m.Elif(heeded & opcode.matches(_PROGRAM, _READ, _ERASE) & (count < 4)):
                    m.d.sync += address.eq(Cat(byte, address))
                with m.Elif(heeded & (opcode == _READ)):
                    m.d.sync += address.eq(address + 1)
                with m.Elif(heeded & (opcode == _PROGRAM)):  # it wraps within the page
                    m.d.comb += page_write.en.eq(1)
                    m.d.sync += address[:8].eq(address + 1)
        self.forbid(m, "asleep", selected & waking)
        inside = (address >= self._base) & (address < self._base + self._size)
        addressed = heeded & (count >= 4) & opcode.matches(_PROGRAM, _READ, _ERASE)
        self.forbid(m, "outside", addressed & ~inside)

        answer = Signal(8, init=0xFF)
        with m.If(heeded & (opcode == _STATUS)):
            m.d.comb += answer.eq(Cat(busy, enabled))
        with m.Elif(addressed & (opcode == _READ)):
            m.d.comb += answer.eq(read.data)
        with m.If(fell):
            m.d.sync += self.miso.eq(answer[::-1].bit_select(bits, 1))

        with m.If(released & heeded):
            writes = opcode.matches(_PROGRAM, _ERASE)
            length = Mux(opcode == _PROGRAM, 5, Mux(opcode == _ERASE, 4, 1))
            with m.If(opcode == _WAKE):
                m.d.sync += asleep.eq(0)
            with m.Elif(opcode.matches(_READ, _STATUS)):
                pass
            with m.Elif((bits != 0) | (count != length)):
                self.forbid(m, "length", released)
            with m.Elif(~writes):
                m.d.sync += enabled.eq(opcode == _WRITE_ENABLE)
            with m.Elif(~enabled):
                self.forbid(m, "locked", released)
            with m.Elif(inside & (opcode == _ERASE)):
                m.d.sync += [erasing.eq(1), address[:12].eq(0)]
            with m.Elif(inside):
                m.d.sync += [programming.eq(1), address[:8].eq(0)]

        m.submodules.erase_pace, m.submodules.program_pace = self._erase_pace, self._program_pace
        m.d.comb += [
            self._erase_pace.tick.eq(self.tick & erasing),
            self._program_pace.tick.eq(self.tick & programming),
        ]
        step = self._erase_pace.o | self._program_pace.o
        with m.If(step):
            m.d.sync += address.eq(address + 1)
            with m.If(Mux(erasing, address[:12].all(), address[:8].all())):
                m.d.sync += [erasing.eq(0), programming.eq(0), enabled.eq(0)]
        with m.If(step & programming):
            m.d.comb += page_write.en.eq(1)
        loaded = Signal(range(self._size))
        m.d.sync += loaded.eq(loaded + self.load.valid)
        m.d.comb += [
            self.load.ready.eq(1),
            read.addr.eq(address - self._base),
            page_read.addr.eq(address),
            page_write.addr.eq(address),
            page_write.data.eq(Mux(programming, 0xFF, byte)),
            self._change.offset.eq(read.addr),
            self._change.value.eq(Mux(erasing, 0xFF, read.data & page_read.data)),
            self.changed.strobe.eq(step),
            write.en.eq(step | self.load.valid),
            write.addr.eq(Mux(step, read.addr, loaded)),
            write.data.eq(Mux(step, self._change.value, self.load.payload)),
        ]
        return m
