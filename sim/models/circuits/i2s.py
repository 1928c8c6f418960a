"""Digilent's Pmod I2S2."""

from amaranth import Module
from amaranth.build import Platform

from gateware.frontends import Frontend

from ..chips.cs4344 import Cs4344Model
from ..chips.cs5343 import Cs5343Model
from .base import Circuit

__all__ = ["I2sCircuit"]


class I2sCircuit(Circuit):
    """`line_in` and `line_out` are the left channels, at the converters' full scale.

    The chips' own filters are left out, so audio is exact only at the converters' rate. The right
    input hears the opposite of the left, which shows a reader of the wrong channel.
    """

    def __init__(self, frontend: Frontend, *, clock_hz: float) -> None:
        super().__init__(frontend, clock_hz=clock_hz)
        self._adc = Cs5343Model(clock_hz=clock_hz)
        self._dac = Cs4344Model(clock_hz=clock_hz)
        self.faults = self._adc.faults | self._dac.faults

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.adc = adc = self._adc
        m.submodules.dac = dac = self._dac
        for name, chip in (("adc", adc), ("dac", dac)):
            for line in ("mclk", "lrck", "sclk"):
                m.d.comb += getattr(chip, line).eq(getattr(self.pins, f"i2s_{name}_{line}"))
        m.d.comb += [
            adc.codes[0].eq(self.line_in.shift_left(8)),
            adc.codes[1].eq(~self.line_in.shift_left(8)),
            self.pins.i2s_adc_data.eq(adc.sdout),
            dac.sdin.eq(self.pins.i2s_dac_data),
            self.line_out.eq(dac.codes[0].shift_right(8)),
        ]
        return m
