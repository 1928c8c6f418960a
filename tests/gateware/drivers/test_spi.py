"""The three drivers on one bus, against the models of their chips."""

import random

import pytest
from amaranth import Module
from amaranth.lib import wiring

from gateware.drivers.ltc1407a import Ltc1407a
from gateware.drivers.ltc2624 import Ltc2624
from gateware.drivers.ltc6912 import Ltc6912
from gateware.drivers.spi import SpiBus
from sim.models.chips.ltc1407a import Ltc1407aModel
from sim.models.chips.ltc2624 import Ltc2624Model
from sim.models.chips.ltc6912 import Ltc6912Model
from tests.support import put, simulate


class Kit:
    def __init__(self, *, clock_hz=12e6, max_hz=Ltc6912.MAX_SCK_HZ, gain=1, channel=0):
        self.m = m = Module()
        self.amplifier = Ltc6912(clock_hz=clock_hz, gain=gain, delay=1e-6)
        self.adc, self.dac = Ltc1407a(), Ltc2624(channel=channel)
        drivers = (self.amplifier, self.adc, self.dac)
        self.bus = bus = SpiBus(clock_hz=clock_hz, max_hz=max_hz, widths=[d.BITS for d in drivers])
        self.chips = [
            kind(clock_hz=clock_hz) for kind in (Ltc6912Model, Ltc1407aModel, Ltc2624Model)
        ]
        self.amplifier_chip, self.adc_chip, self.dac_chip = self.chips
        m.submodules += [bus, *drivers, *self.chips]
        for driver, port, chip in zip(drivers, bus.ports, self.chips, strict=True):
            wiring.connect(m, driver.bus, port)
            m.d.comb += chip.sck.eq(bus.sck)
            if driver is not self.adc:
                m.d.comb += [chip.mosi.eq(bus.mosi), chip.cs_n.eq(driver.cs_n)]
        m.d.comb += [self.adc_chip.conv.eq(self.adc.conv), bus.miso.eq(self.adc_chip.sdo)]

    def run(self, testbench):
        """The rules that were broken."""
        broken = []

        async def check(ctx):
            await testbench(ctx)
            for chip in self.chips:
                broken.extend(rule for rule, fault in chip.faults.items() if ctx.get(fault))

        simulate(self.m, check)
        return broken


@pytest.mark.parametrize("gain", [1, 2, 5, 10, 20, 50, 100])
def test_writes_the_gain_at_start_up(gain):
    kit = Kit(gain=gain)

    async def testbench(ctx):
        assert list(ctx.get(kit.amplifier_chip.gains)) == [0, 0]
        await ctx.tick().repeat(60)
        assert ctx.get(kit.amplifier.ready)
        assert list(ctx.get(kit.amplifier_chip.gains)) == [-gain, -gain]

    assert kit.run(testbench) == []


@pytest.mark.parametrize(("clock_hz", "channel"), [(12e6, 0), (24e6, 1), (50e6, 2), (100e6, 3)])
def test_reads_and_writes_when_both_ask_for_the_bus_at_once(clock_hz, channel):
    kit, rng = Kit(clock_hz=clock_hz, channel=channel), random.Random(0)
    inputs = [[-8192, 8191], [-1, 0], *([rng.randint(-8192, 8191) for _ in "ab"] for _ in "abc")]
    outputs = [4095, 0, 0x800, 0xA5A, 1]
    period = kit.bus.clocks_for(Ltc1407a.BITS) + kit.bus.clocks_for(Ltc2624.BITS)

    async def testbench(ctx):
        read = []
        await ctx.tick().until(kit.amplifier.ready)
        for codes, code in zip(inputs, outputs, strict=True):
            ctx.set(kit.adc_chip.codes, codes)
            ctx.set(kit.adc.start, 1)
            await put(ctx, kit.dac.i, [code])
            ctx.set(kit.adc.start, 0)
            for _ in range(period - 1):
                *_, valid, pair = await ctx.tick().sample(kit.adc.valid, kit.adc.codes)
                read += [list(pair)] * valid
            assert list(ctx.get(kit.dac_chip.codes)) == [code * (n == channel) for n in range(4)]
        assert read[1:] == inputs[:-1]  # a frame carries the conversion before

    assert kit.run(testbench) == []


def test_a_bus_too_fast_for_the_preamplifier_is_caught():
    kit = Kit(clock_hz=50e6, max_hz=25e6)

    async def testbench(ctx):
        await ctx.tick().repeat(200)

    assert "Ltc6912: SCK is high or low for too short a time" in kit.run(testbench)


def test_refuses_a_gain_or_channel_that_the_chips_lack():
    with pytest.raises(ValueError, match="one of 1, 2, 5, 10, 20, 50, 100, not 3"):
        Ltc6912(clock_hz=12e6, gain=3)
    with pytest.raises(ValueError, match="from 0 to 3, not 4"):
        Ltc2624(channel=4)
