"""The configuration flash, as far as saved settings need it."""

from enum import IntEnum

from amaranth import Array, Cat, Const, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import FRAME_BYTE, transfer

__all__ = ["FlashCommand", "FlashPort"]

SECTOR_BYTES = 4096

FLASH_PINS = {
    "flash_cs_n": Out(1, init=1),
    "flash_sck": Out(1),
    "flash_mosi": Out(1),
    "flash_miso": In(1),
}


class FlashCommand(IntEnum):
    """The first byte of a transaction on a `FlashPort`."""

    STATUS = 0
    WAKE = 1
    READ = 2
    WRITE_ENABLE = 3
    PROGRAM = 4
    ERASE = 5


# Common to the 25-series chips. The two codes that are left over read the status.
_OPCODES = (0x05, 0xAB, 0x03, 0x06, 0x02, 0x20, 0x05, 0x05)


class FlashPort(wiring.Component):
    """An SPI master that can reach only the first page of the two sectors at `base`.

    Bytes on `i` make up transactions, each ended by a `last`. The port writes the first four bytes
    of each by itself: the opcode of the `FlashCommand` in the first one's low three bits, then the
    address of the sector in the third one's lowest bit. Later bytes go as they are. So nothing that
    drives it can touch the bitstreams, or the chip's protection.

    A byte takes 18 clocks. When `i.ready` is high again, `received` is what came back meanwhile.
    SCK is half the clock. `flash_miso` answers to SCK, so it needs no synchroniser.
    """

    def __init__(self, *, base: int) -> None:
        if base % (2 * SECTOR_BYTES) or not 0 <= base < 1 << 24:
            raise ValueError(f"Base must be a multiple of 0x2000 below 16 MiB, not {base:#x}")
        self.base = base
        super().__init__(
            {
                "i": In(stream.Signature(FRAME_BYTE)),
                "received": Out(8),
                "pins": Out(wiring.Signature(FLASH_PINS)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pins, given, shift = self.pins, self.i.payload.data, self.received
        place = Signal(range(5))  # bytes begun in this transaction, up to four
        bits_sent = Signal(3)
        shifting = Signal()
        last = Signal()
        high, middle, low = self.base.to_bytes(3, "big")
        opcode = Cat(Const(opcode, 8) for opcode in _OPCODES).word_select(given[:3], 8)
        header = [opcode, high, middle | given[0] << 4, low]
        m.d.comb += [self.i.ready.eq(~shifting & ~last), pins.flash_mosi.eq(shift[-1])]
        with m.If(transfer(self.i)):
            m.d.sync += [shifting.eq(1), last.eq(self.i.payload.last), pins.flash_cs_n.eq(0)]
            with m.If(place == len(header)):
                m.d.sync += shift.eq(given)
            with m.Else():
                m.d.sync += [shift.eq(Array(header)[place[:2]]), place.eq(place + 1)]
        with m.Elif(shifting):
            m.d.sync += pins.flash_sck.eq(~pins.flash_sck)
            with m.If(pins.flash_sck):
                m.d.sync += [
                    shift.eq(Cat(pins.flash_miso, shift)),
                    bits_sent.eq(bits_sent + 1),
                    shifting.eq(~bits_sent.all()),
                ]
        with m.Elif(last):
            m.d.sync += [pins.flash_cs_n.eq(1), last.eq(0), place.eq(0)]
        return m
