"""An FM discriminator for a signal whose phase is known."""

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.bit_sampler import half_bit
from ...dsp.polar import ANGLE_BITS
from ...ports import transfer

__all__ = ["ADVANCE", "TURN_BITS", "DelayDiscriminator"]

#: A whole turn is `2**TURN_BITS`: finer than an angle, for the sake of averages.
TURN_BITS = 11
ADVANCE = signed(TURN_BITS + 1)


class DelayDiscriminator(wiring.Component):
    """The phase gained in the last bit time: a quadrature detector with a one-bit delay.

    `i` carries angles twice a bit, and `o` an `ADVANCE` one clock after each. Of the advances that
    differ by whole turns, it gives the one nearest `middle`, so tuning error costs no margin.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(half_bit(ANGLE_BITS))),
                "middle": In(ADVANCE),
                "o": Out(stream.Signature(half_bit(ADVANCE))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        angle, half_bit_ago, bit_ago = self.i.payload.value, Signal(ANGLE_BITS), Signal(ANGLE_BITS)
        middle = self.middle.shift_right(TURN_BITS - ANGLE_BITS)
        advance = (angle - bit_ago - middle)[:ANGLE_BITS].as_signed() + middle
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(transfer(self.i)):
            m.d.sync += [
                half_bit_ago.eq(angle),
                bit_ago.eq(half_bit_ago),
                self.o.payload.value.eq(advance.shift_left(TURN_BITS - ANGLE_BITS)),
                self.o.payload.centre.eq(self.i.payload.centre),
                self.o.valid.eq(1),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
