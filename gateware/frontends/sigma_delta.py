"""`--frontend sigma-delta`."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..drivers.delta_sigma import DeltaSigmaAdc, DeltaSigmaDac
from ..drivers.pwm import PwmDac
from ..modems.base import Modem
from ..timing import Divider
from .base import Frontend, clocks_per_sample, require_one_channel

__all__ = ["SigmaDeltaFrontend"]

_LEAST_OVERSAMPLING = 60


class SigmaDeltaFrontend(Frontend):
    """`DeltaSigmaAdc` on a differential input, and `DeltaSigmaDac` or `PwmDac`."""

    summary = "one-bit converters: a few resistors and capacitors"
    options = ("dac",)

    def __init__(self, design: Design, modem: Modem, *, clock_hz: float) -> None:
        require_one_channel(design, modem)
        if clock_hz < _LEAST_OVERSAMPLING * modem.sample_rate:
            raise ValueError(
                f"The sigma-delta front end is too noisy at the {modem.sample_rate} samples a "
                "second that this modem needs; use --frontend parallel, or a lower --baud"
            )
        self.ratio = clocks_per_sample(modem, clock_hz)
        self._dac = PwmDac(period=self.ratio) if design.dac == "pwm" else DeltaSigmaDac()
        super().__init__(modem, pins={"adc_in": In(1), "adc_feedback": Out(1), "dac_out": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rate = rate = Divider(self.ratio)
        m.submodules.adc = adc = DeltaSigmaAdc(ratio=self.ratio)
        m.submodules.dac = dac = self._dac
        tick = Signal()
        m.d.sync += tick.eq(rate.o)
        if isinstance(dac, PwmDac):
            m.d.comb += dac.start.eq(tick)
        self.offer(m, adc.o, when=tick)
        m.d.comb += [
            adc.dump.eq(tick),
            adc.comparator.eq(self.pins.adc_in),
            self.pins.adc_feedback.eq(adc.feedback),
            self.overload.eq(adc.overload),
            dac.i.eq(self.fetch(m, when=tick)),
            self.pins.dac_out.eq(dac.o),
        ]
        return m
