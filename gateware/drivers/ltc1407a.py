"""The LTC1407A-1, a two-channel 14-bit ADC."""

from amaranth import Module, signed
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .spi import spi_signature

__all__ = ["Ltc1407a"]


class Ltc1407a(wiring.Component):
    """Each `start` pulses `conv` and reads the chip; `valid` then pulses, with both `codes`.

    The codes are signed, and are those of the conversion before. The chip has no select pin: it
    counts clocks from `conv`, so the pulse comes only once the bus is ours. A `start` during a
    transfer is ignored.
    """

    BITS = 34

    def __init__(self) -> None:
        super().__init__(
            {
                "start": In(1),
                "codes": Out(data.ArrayLayout(signed(14), 2)),
                "valid": Out(1),
                "bus": Out(spi_signature(self.BITS)),
                "conv": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        with m.If(self.start | self.bus.done):
            m.d.sync += self.bus.request.eq(~self.bus.done)
        # Two idle bits stand before, between and after the codes.
        m.d.comb += [
            self.conv.eq(self.bus.lead),
            self.codes[0].eq(self.bus.received[18:32]),
            self.codes[1].eq(self.bus.received[2:16]),
            self.valid.eq(self.bus.done),
        ]
        return m
