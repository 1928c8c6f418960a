"""`--frontend i2s`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..drivers.double_rate import DOUBLE_RATE
from ..drivers.i2s import I2sMaster
from ..dsp.resampler import AreaResampler
from ..modems.base import Modem
from ..timing import Divider
from .base import Frontend, clocks_per_sample, require_one_channel

__all__ = ["I2sFrontend"]

# Samples a second that suit both the CS5343 and the CS4344 at 256 master clocks a sample.
_RATES = ((43_000, 50_000), (4000, 24_000))
_MOST_BAUD_PER_SAMPLE = 0.42


class I2sFrontend(Frontend):
    """Digilent's Pmod I2S2: audio in on the left channel, and out on both.

    The converters run at `converter_rate`, which the clock sets, and `AreaResampler`s join them to
    the modem. `gain` is that of the input.
    """

    summary = "Digilent's Pmod I2S2: line in and line out, with no soldering"

    def __init__(self, design: Design, modem: Modem, *, clock_hz: float) -> None:
        require_one_channel(design, modem)
        self._master = I2sMaster(divisor=_divisor_for(clock_hz))
        self.converter_rate = clock_hz / self._master.period
        fastest = _MOST_BAUD_PER_SAMPLE * self.converter_rate
        if modem.baud > fastest:
            raise ValueError(
                f"The i2s front end, at {self.converter_rate:.0f} samples a second, cannot carry "
                f"{modem.baud:.10g} baud; use --frontend parallel, or --baud {fastest:.0f} or less"
            )
        self._ratio = clocks_per_sample(modem, clock_hz)
        self._inward = AreaResampler(period=self._ratio)
        self.gain = self._inward.gain
        pins: dict[str, wiring.Member] = {}
        for chip, flow in (("dac", Out), ("adc", In)):
            lines = {"mclk": Out(DOUBLE_RATE), "lrck": Out(1), "sclk": Out(1), "data": flow(1)}
            pins |= {f"i2s_{chip}_{line}": member for line, member in lines.items()}
        super().__init__(modem, pins=pins)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rate = rate = Divider(self._ratio)
        m.submodules.master = master = self._master
        m.submodules.inward = inward = self._inward
        m.submodules.outward = outward = AreaResampler(period=master.period)
        with m.If(rate.o | self.audio_in.ready):
            m.d.sync += self.audio_in.valid.eq(rate.o)
        m.d.comb += [
            master.sdin.eq(self.pins.i2s_adc_data),
            inward.i.eq(master.o),
            inward.dump.eq(rate.o),
            self.audio_in.payload.eq(inward.o),
            # A loss of gain would hide clipping from the core.
            self.overload.eq(master.o[-7:].matches("0111111", "1000000")),
            outward.i.eq(self.fetch(m, when=rate.o)),
            outward.dump.eq(master.frame),
            master.i.eq(outward.o),
            self.pins.i2s_dac_data.eq(master.sdout),
        ]
        for chip in ("dac", "adc"):
            for line in ("mclk", "lrck", "sclk"):
                m.d.comb += getattr(self.pins, f"i2s_{chip}_{line}").eq(getattr(master, line))
        return m


def _divisor_for(clock_hz: float) -> int:
    for divisor in (2**shift for shift in range(8)):
        if any(low <= clock_hz / divisor / 256 <= high for low, high in _RATES):
            return divisor
    raise ValueError(f"The i2s front end needs a clock of 1.024 MHz or more, not {clock_hz:g} Hz")
