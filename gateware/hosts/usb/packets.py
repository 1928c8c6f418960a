"""Packets: their identifiers and checks (USB 2.0, sections 8.3 and 8.4)."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import enum, stream, wiring
from amaranth.lib.crc.catalog import CRC5_USB, CRC16_USB
from amaranth.lib.wiring import In, Out

from ...ports import transfer

__all__: list[str] = []

#: Bytes of data in a packet, on every endpoint that carries any.
MAX_PACKET = 64
CRC_BYTES = 2
#: Counts the bytes after a PID.
INDEX = range(MAX_PACKET + CRC_BYTES + 1)

_SYNC = 0x80
_CRC16_TAPS = 0xA001


class Pid(enum.IntEnum, shape=4):  # type: ignore[call-arg]
    """What a packet is. The low two bits give its kind."""

    OUT, IN, SOF, SETUP = 0b0001, 0b1001, 0b0101, 0b1101
    DATA0, DATA1 = 0b0011, 0b1011
    ACK, NAK, STALL = 0b0010, 0b1010, 0b1110


def is_token(pid: Value) -> Value:
    return pid.matches("--01")


def is_data(pid: Value) -> Value:
    return pid.matches("-011")


class PacketChecker(wiring.Component):
    """Follows the outputs of a `LineReceiver`, and pulses `good` at the `end` of a sound packet.

    That is one whose `pid`, length and CRC are right. `body` pulses for each byte after the PID,
    and `index` counts those before it; at the end it has counted the CRC too.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "byte": In(8),
                "strobe": In(1),
                "end": In(1),
                "damaged": In(1),
                "pid": Out(4),
                "body": Out(1),
                "index": Out(INDEX),
                "good": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        begun, sound = Signal(), Signal()
        crc5, crc16 = CRC5_USB().create(), CRC16_USB().create()
        for name, crc in {"crc5": crc5, "crc16": crc16}.items():
            # A reset is free in an FPGA's flip-flop, and `start` is not.
            m.submodules[name] = ResetInserter(~begun)(crc)
            m.d.comb += [crc.data.eq(self.byte), crc.valid.eq(self.strobe)]

        with m.If(self.end):
            m.d.sync += [begun.eq(0), sound.eq(0)]
        with m.Elif(self.strobe & ~begun):
            m.d.sync += [
                begun.eq(1),
                self.pid.eq(self.byte[:4]),
                sound.eq(self.byte[:4] == ~self.byte[4:]),
                self.index.eq(0),
            ]
        with m.Elif(self.body):
            m.d.sync += self.index.eq(self.index + 1)
            with m.If(self.index == INDEX[-1]):
                m.d.sync += sound.eq(0)

        checks = (
            (is_token(self.pid) & (self.index == 2) & crc5.match_detected)
            | (is_data(self.pid) & crc16.match_detected)
            | ((self.pid == Pid.ACK) & (self.index == 0))
        )
        m.d.comb += [
            self.body.eq(self.strobe & sound),
            self.good.eq(self.end & sound & ~self.damaged & checks),
        ]
        return m


class PacketSender(wiring.Component):
    """The bits of a packet on `o`, from the clock after `start`, which comes with its `pid`.

    A data packet carries `byte` for `index` 0, 1, 2... for as long as there is `more`; both may
    take 6 clocks to follow. `sent` then pulses, and `index` holds the length until the next start.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "start": In(1),
                "pid": In(4),
                "index": Out(INDEX),
                "byte": In(8),
                "more": In(1),
                "sent": Out(1),
                "o": Out(stream.Signature(1)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pid, shift, count, crc = Signal(4), Signal(8), Signal(3), Signal(16)
        byte_ends = transfer(self.o) & (count == 7)
        with m.If(transfer(self.o)):
            m.d.sync += [shift.eq(shift >> 1), count.eq(count + 1)]

        def continue_data() -> None:
            m.d.sync += [shift.eq(self.byte), self.index.eq(self.index + self.more)]
            m.d.comb += self.sent.eq(~self.more)
            with m.If(self.more):
                m.next = "data"
            with m.Else():
                m.next = "crc low"

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += [shift.eq(_SYNC), pid.eq(self.pid)]
                with m.If(self.start):
                    m.next = "sync"
            with m.State("sync"):
                m.d.sync += self.index.eq(0)
                with m.If(byte_ends):
                    m.d.sync += shift.eq(Cat(pid, ~pid))
                    m.next = "pid"
            with m.State("pid"):
                with m.If(byte_ends & is_data(pid)):
                    continue_data()
                with m.Elif(byte_ends):
                    m.next = "idle"
            with m.State("data"), m.If(byte_ends):
                continue_data()
            with m.State("crc low"), m.If(byte_ends):
                m.next = "crc high"
            with m.State("crc high"), m.If(byte_ends):
                m.next = "idle"

        # The library's CRC cannot shift its result out, which saves a wide multiplexer.
        in_crc = fsm.ongoing("crc low") | fsm.ongoing("crc high")
        with m.If(fsm.ongoing("pid")):
            m.d.sync += crc.eq(0xFFFF)
        with m.Elif(self.o.ready):
            m.d.sync += crc.eq(crc[1:] ^ Mux(~in_crc & (crc[0] ^ shift[0]), _CRC16_TAPS, 0))
        m.d.comb += [
            self.o.valid.eq(~fsm.ongoing("idle")),
            self.o.payload.eq(Mux(in_crc, ~crc[0], shift[0])),
        ]
        return m
