"""The analog section of the Spartan-3 starter kits."""

from amaranth import Module
from amaranth.build import Platform

from gateware.dsp.fixed import saturate
from gateware.frontends import Frontend

from ..chips.ltc1407a import Ltc1407aModel
from ..chips.ltc2624 import Ltc2624Model
from ..chips.ltc6912 import Ltc6912Model
from .base import LINE_VOLTS, Circuit

__all__ = ["LtcCircuit"]

_ADC_VOLTS = 1.25


class LtcCircuit(Circuit):
    """`line_in` reaches the ADC's second channel through the preamplifier; DAC A is `line_out`."""

    def __init__(self, frontend: Frontend, *, clock_hz: float) -> None:
        super().__init__(frontend, clock_hz=clock_hz)
        self._adc = Ltc1407aModel(clock_hz=clock_hz)
        self._dac = Ltc2624Model(clock_hz=clock_hz)
        self._amplifier = Ltc6912Model(clock_hz=clock_hz)
        self.faults = self._adc.faults | self._dac.faults | self._amplifier.faults

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.adc = adc = self._adc
        m.submodules.dac = dac = self._dac
        m.submodules.amplifier = amplifier = self._amplifier
        pins = self.pins
        scale = round(2**14 * LINE_VOLTS / _ADC_VOLTS)
        m.d.comb += [
            *(chip.sck.eq(pins.spi_sck) for chip in (adc, dac, amplifier)),
            *(chip.mosi.eq(pins.spi_mosi) for chip in (dac, amplifier)),
            adc.conv.eq(pins.adc_conv),
            pins.spi_miso.eq(adc.sdo),
            dac.cs_n.eq(pins.dac_cs_n),
            dac.clr_n.eq(pins.dac_clr_n),
            amplifier.cs_n.eq(pins.amp_cs_n),
            amplifier.shdn.eq(pins.amp_shdn),
        ]
        m.d.sync += [
            adc.codes[1].eq(saturate((self.line_in * amplifier.gains[1] * scale) >> 16, 14)),
            self.line_out.eq((dac.codes[0] - 2048) * 16),
        ]
        return m
