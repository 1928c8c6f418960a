"""`--frontend ltc`."""

from amaranth import Cat, Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..drivers.ltc1407a import Ltc1407a
from ..drivers.ltc2624 import Ltc2624
from ..drivers.ltc6912 import Ltc6912
from ..drivers.spi import SpiBus
from ..modems.base import Modem
from ..timing import Divider
from .base import Frontend, clocks_per_sample, require_one_channel

__all__ = ["LtcFrontend"]


class LtcFrontend(Frontend):
    """The converters of the Spartan-3 starter kits: audio in at VINB, and out at DAC A.

    Once the gain is written, each sample period reads the ADC and then writes the DAC.
    """

    summary = "the Trento converters: LTC1407A, LTC2624 and LTC6912 on one SPI bus"
    options = ("preamp_gain",)

    def __init__(self, design: Design, modem: Modem, *, clock_hz: float) -> None:
        require_one_channel(design, modem)
        self._amplifier = Ltc6912(clock_hz=clock_hz, gain=design.preamp_gain)
        self._bus = SpiBus(
            clock_hz=clock_hz,
            max_hz=Ltc6912.MAX_SCK_HZ,
            widths=(Ltc6912.BITS, Ltc1407a.BITS, Ltc2624.BITS),
        )
        fastest = clock_hz / sum(map(self._bus.clocks_for, (Ltc1407a.BITS, Ltc2624.BITS)))
        if modem.sample_rate > fastest:
            raise ValueError(
                f"The ltc front end reaches {fastest:.0f} samples a second and this modem needs "
                f"{modem.sample_rate}; use --frontend parallel, or a lower --baud"
            )
        self._ratio = clocks_per_sample(modem, clock_hz)
        outputs = (
            "spi_sck",
            "spi_mosi",
            "adc_conv",
            "dac_cs_n",
            "dac_clr_n",
            "amp_cs_n",
            "amp_shdn",
        )
        super().__init__(modem, pins={**{name: Out(1) for name in outputs}, "spi_miso": In(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rate = rate = Divider(self._ratio)
        m.submodules.bus = bus = self._bus
        m.submodules.amplifier = amplifier = self._amplifier
        m.submodules.adc = adc = Ltc1407a()
        m.submodules.dac = dac = Ltc2624(channel=0)
        for driver, port in zip((amplifier.bus, adc.bus, dac.bus), bus.ports, strict=True):
            wiring.connect(m, driver, port)

        # The preamplifier inverts.
        self.offer(m, (~adc.codes[1]).shift_left(2), when=adc.valid)
        sample = self.audio_out.payload
        m.d.comb += [
            rate.restart.eq(~amplifier.ready),
            adc.start.eq(rate.o),
            dac.i.payload.eq(Cat(sample[4:-1], ~sample[-1])),
            dac.i.valid.eq(rate.o & self.audio_out.valid),
            self.audio_out.ready.eq(rate.o & dac.i.ready),
            bus.miso.eq(self.pins.spi_miso),
            self.pins.spi_sck.eq(bus.sck),
            self.pins.spi_mosi.eq(bus.mosi),
            self.pins.adc_conv.eq(adc.conv),
            self.pins.dac_cs_n.eq(dac.cs_n),
            self.pins.dac_clr_n.eq(1),
            self.pins.amp_cs_n.eq(amplifier.cs_n),
            self.pins.amp_shdn.eq(0),
        ]
        return m
