"""Frames to HDLC line levels: flags, FCS, stuffing and NRZI."""

from amaranth import Const, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC16_X25
from amaranth.lib.wiring import In, Out

from ...coding.nrzi import NrziEncoder
from ...coding.stuffing import FLAG, BitStuffer
from ...ports import FRAME_BYTE, transfer
from .decoder import FCS_BYTES

__all__ = ["HdlcEncoder"]

_STUFFED_BITS_PER_BYTE = 8 * 6 / 5
_SPARE_BITS = 64  # flags at both ends, and the modem's own delay


def most_hdlc_bits(length: int) -> float:
    """The most bit times that a frame of `length` bytes can take."""
    return (length + FCS_BYTES) * _STUFFED_BITS_PER_BYTE + _SPARE_BITS


class HdlcEncoder(wiring.Component):
    """Flags on `o` while `key` is high, and between them the frames on `i` while `send` is too.

    At least two flags stand before, between and after frames, and a frame once begun is finished
    whatever `key` and `send` do. `in_frame` is high from then until `sent`, which pulses half a
    flag after the closing one, when that has left any modem. `busy` is high until the last flag
    has gone. If `i` runs dry inside a frame, `o` waits; on the air that spoils the frame's FCS.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(FRAME_BYTE)),
                "key": In(1),
                "send": In(1, init=1),
                "o": Out(stream.Signature(1)),
                "in_frame": Out(1),
                "sent": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.fcs = fcs = CRC16_X25(data_width=1).create()
        m.submodules.stuffer = stuffer = BitStuffer()
        m.submodules.nrzi = nrzi = NrziEncoder()
        wiring.connect(m, stuffer.o, nrzi.i)
        wiring.connect(m, nrzi.o, wiring.flipped(self.o))

        bits, taken = stuffer.i, transfer(stuffer.i)
        index = Signal(4)  # counts the 16 bits of an FCS or of a pair of flags
        byte = Signal(FRAME_BYTE)
        ends_byte = taken & index[:3].all()
        with m.If(taken):
            m.d.sync += index.eq(index + 1)

        with m.FSM() as fsm:
            with m.State("idle"):
                with m.If(self.key):
                    m.d.sync += index.eq(0)
                    m.next = "flags"
            with m.State("flags"):
                m.d.comb += [
                    bits.valid.eq(1),
                    bits.payload.bit.eq(Const(FLAG, 8).bit_select(index[:3], 1)),
                    bits.payload.flag.eq(1),
                    fcs.start.eq(1),
                    self.sent.eq(self.in_frame & taken & (index == 12)),
                ]
                with m.If(self.sent):
                    m.d.sync += self.in_frame.eq(0)
                with m.If(ends_byte & index[3]):
                    m.d.sync += index.eq(8)
                    with m.If(~self.key):
                        m.next = "idle"
                    with m.Elif(self.send & self.i.valid):
                        m.d.sync += self.in_frame.eq(1)
                        m.next = "load"
            with m.State("load"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += byte.eq(self.i.payload)
                with m.If(self.i.valid):
                    m.next = "data"
            with m.State("data"):
                m.d.comb += [
                    bits.valid.eq(1),
                    bits.payload.bit.eq(byte.data.bit_select(index[:3], 1)),
                    fcs.data.eq(bits.payload.bit),
                    fcs.valid.eq(taken),
                ]
                with m.If(ends_byte):
                    m.d.sync += index.eq(0)
                    with m.If(byte.last):
                        m.next = "fcs"
                    with m.Else():
                        m.next = "load"
            with m.State("fcs"):
                m.d.comb += [bits.valid.eq(1), bits.payload.bit.eq(fcs.crc.bit_select(index, 1))]
                with m.If(ends_byte & index[3]):
                    m.next = "flags"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
