"""The LTC6912-1 preamplifier, from Xilinx's UG334."""

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .spi_register import SpiRegisterModel

__all__ = ["Ltc6912Model"]

_GAINS = (0, -1, -2, -5, -10, -20, -50, -100)


class Ltc6912Model(SpiRegisterModel):
    """`gains` of channels A and B. They are zero while it is shut down, as it is at power-up."""

    def __init__(self, *, clock_hz: float) -> None:
        super().__init__(
            {"shdn": In(1), "gains": Out(data.ArrayLayout(signed(8), 2))},
            clock_hz=clock_hz,
            lengths=(8,),
            half_period=50e-9,
            setup=30e-9,
            rules={},
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        word, ended = self.receive(m)
        codes = Signal(8, init=0x88)
        with m.If(ended):
            m.d.sync += codes.eq(word)
        for channel in range(2):
            for code, gain in enumerate(_GAINS):
                with m.If(~self.shdn & (codes.word_select(channel, 4) == code)):
                    m.d.comb += self.gains[channel].eq(gain)
        return m
