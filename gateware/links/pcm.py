"""A sample and five flags in three bytes, of which only the first has its top bit set."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE, transfer

__all__ = ["PCM_BYTES", "PCM_WORD", "PcmPacker", "PcmUnpacker"]

#: Sent seven bits to a byte, most significant first.
PCM_WORD = data.StructLayout({"sample": SAMPLE, "flags": 5})
PCM_BYTES = 3


class PcmPacker(wiring.Component):
    """Each `PCM_WORD` on `i` to three bytes on `o`, from a clock later."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(PCM_WORD)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        word, left = Signal(PCM_WORD.size), Signal(range(PCM_BYTES + 1))
        m.d.comb += [
            self.i.ready.eq(left == 0),
            self.o.valid.eq(left != 0),
            self.o.payload.eq(Cat(word[-7:], left == PCM_BYTES)),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += [word.eq(self.i.payload), left.eq(PCM_BYTES)]
        with m.Elif(transfer(self.o)):
            m.d.sync += [word.eq(word << 7), left.eq(left - 1)]
        return m


class PcmUnpacker(wiring.Component):
    """Bytes on `i` to a `PCM_WORD` on `o`, a clock after its last. A lost byte costs one word."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8)), "o": Out(stream.Signature(PCM_WORD))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        word, byte = self.o.payload.as_value(), self.i.payload
        left = Signal(range(PCM_BYTES))
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(transfer(self.i)):
            m.d.sync += [
                word.eq(Cat(byte[:7], word)),
                left.eq(Mux(byte[7], PCM_BYTES - 1, left >> 1)),
                self.o.valid.eq(~byte[7] & (left == 1)),
            ]
        return m
