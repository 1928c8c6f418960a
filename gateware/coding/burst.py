"""The Trento format (report, section 5): a lead-in bit, a flag and one byte to a burst."""

from amaranth import Cat, Const, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import transfer
from .nrzi import NrziDecoder, NrziEncoder
from .stuffing import FLAG, BitStuffer, unstuff

__all__ = ["BurstDeserializer", "BurstSerializer"]

_BURST_BITS = 17


class BurstSerializer(wiring.Component):
    """Each byte on `i` to the line levels of one burst on `o`: mark, a flag, the stuffed byte.

    The first level follows the byte by a clock. `i` is ready only between bursts, and `o` is idle
    for at least a clock there.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8)), "o": Out(stream.Signature(1))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.stuffer = stuffer = BitStuffer()
        m.submodules.nrzi = nrzi = NrziEncoder()
        wiring.connect(m, stuffer.o, nrzi.i)
        wiring.connect(m, nrzi.o, wiring.flipped(self.o))

        bits = Signal(_BURST_BITS)
        left = Signal(range(_BURST_BITS + 1))
        m.d.comb += [
            stuffer.i.valid.eq(left != 0),
            stuffer.i.payload.bit.eq(bits[0]),
            stuffer.i.payload.flag.eq(left > 8),
            self.i.ready.eq(~self.o.valid),
            nrzi.restart.eq(~self.o.valid),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += [bits.eq(Cat(1, Const(FLAG, 8), self.i.payload)), left.eq(_BURST_BITS)]
        with m.Elif(transfer(stuffer.i)):
            m.d.sync += [bits.eq(bits >> 1), left.eq(left - 1)]
        return m


class BurstDeserializer(wiring.Component):
    """Line levels on `i` to the byte after each flag on `o`, a clock after its last bit.

    Seven ones, or `carrier` falling, abandon the byte. The format has no check, so noise that
    looks like a flag gives a wrong byte. `i` stalls while a byte waits.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(1)),
                "carrier": In(1, init=1),
                "o": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.nrzi = nrzi = NrziDecoder()
        wiring.connect(m, wiring.flipped(self.i), nrzi.i)
        m.d.comb += nrzi.o.ready.eq(~self.o.valid)

        ones, left = Signal(3), Signal(range(9))
        bit = unstuff(nrzi.o.payload, ones)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(transfer(nrzi.o)):
            m.d.sync += ones.eq(bit.ones)
            with m.If(bit.ends_flag):
                m.d.sync += left.eq(8)
            with m.Elif(bit.aborts):
                m.d.sync += left.eq(0)
            with m.Elif(bit.is_data & (left != 0)):
                m.d.sync += [
                    self.o.payload.eq(Cat(self.o.payload[1:], nrzi.o.payload)),
                    self.o.valid.eq(left == 1),
                    left.eq(left - 1),
                ]
        with m.Elif(~self.carrier):
            m.d.sync += [left.eq(0), ones.eq(0)]
        return m
