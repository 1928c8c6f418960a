"""The LTC2624 DAC, from its data sheet and Xilinx's UG334."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from .spi_register import SpiRegisterModel

__all__ = ["Ltc2624Model"]

_WRITE, _UPDATE, _WRITE_UPDATE_ALL, _WRITE_UPDATE, _POWER_DOWN, _NOTHING = 0, 1, 2, 3, 4, 15
_ALL = 15


class Ltc2624Model(SpiRegisterModel):
    """`codes` are the four outputs, in 4096ths of the reference; zero at power-up."""

    def __init__(self, *, clock_hz: float) -> None:
        super().__init__(
            {"clr_n": In(1, init=1), "codes": Out(data.ArrayLayout(12, 4))},
            clock_hz=clock_hz,
            lengths=(24, 32),
            half_period=10e-9,
            setup=4e-9,
            rules={"command": "no such command or address"},
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        word, ended = self.receive(m)
        code, address, command = word[4:16], word[16:20], word[20:24]
        known = ((command <= _POWER_DOWN) | (command == _NOTHING)) & address.matches("00--", _ALL)
        self.forbid(m, "command", ended & ~known)
        for index in range(4):
            held, output = Signal(12), self.codes[index]
            named = address.matches(index, _ALL)
            written = named & command.matches(_WRITE, _WRITE_UPDATE_ALL, _WRITE_UPDATE)
            updated = (named & command.matches(_UPDATE, _WRITE_UPDATE)) | (
                command == _WRITE_UPDATE_ALL
            )
            with m.If(~self.clr_n):
                m.d.sync += [held.eq(0), output.eq(0)]
            with m.Elif(ended):
                m.d.sync += held.eq(Mux(written, code, held))
                with m.If(updated):
                    m.d.sync += output.eq(Mux(written, code, held))
                with m.Elif(named & (command == _POWER_DOWN)):
                    m.d.sync += output.eq(0)
        return m
