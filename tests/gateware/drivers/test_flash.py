"""The flash port against the chip's model, and the model against the rules that it should keep."""

import pytest
from amaranth import Module
from amaranth.sim import Simulator

from gateware.drivers.flash import FlashCommand, FlashPort
from sim.models.chips.w25q import W25qModel

BASE = 0x100000
WAKE, ENABLE = [FlashCommand.WAKE], [FlashCommand.WRITE_ENABLE]
STATUS, WAIT = [FlashCommand.STATUS, 0], 100


def at(command, sector, *data):
    return [command, 0xFF, sector, 0xFF, *data]


def run(*steps, base=BASE):
    """What each transaction brought back, and the rules broken. A number waits so many clocks."""
    m = Module()
    m.submodules.port = port = FlashPort(base=base)
    m.submodules.chip = chip = W25qModel(clock_hz=12e6, base=BASE, size=8192, tick_hz=1)
    m.d.comb += [
        chip.cs_n.eq(port.pins.flash_cs_n),
        chip.sck.eq(port.pins.flash_sck),
        chip.mosi.eq(port.pins.flash_mosi),
        port.pins.flash_miso.eq(chip.miso),
    ]
    replies, broken = [], []

    async def bench(ctx):
        for step in steps:
            if isinstance(step, int):
                await ctx.tick().repeat(step)
                continue
            replies.append([])
            for place, byte in enumerate(step, 1):
                ctx.set(port.i.payload, {"data": byte, "last": place == len(step)})
                ctx.set(port.i.valid, 1)
                await ctx.tick()
                ctx.set(port.i.valid, 0)
                await ctx.tick().until(port.i.ready)
                replies[-1].append(ctx.get(port.received))
        broken.extend(text for text, flag in chip.faults.items() if ctx.get(flag))

    simulator = Simulator(m)
    simulator.add_clock(1 / 12e6)
    simulator.add_testbench(bench)
    simulator.run()
    return replies, broken


def test_erases_programs_and_reads_one_sector():
    erase = (ENABLE, at(FlashCommand.ERASE, 1), STATUS, 4100, STATUS)
    programs = [(ENABLE, at(FlashCommand.PROGRAM, 1, byte, 0x5A), 260) for byte in (0xF3, 0x3F)]
    reads = [at(FlashCommand.READ, sector, 0, 0, 0) for sector in (1, 0)]
    replies, broken = run(WAKE, WAIT, *erase, *programs[0], *programs[1], *reads)
    assert not broken
    assert [replies[3][1], replies[4][1]] == [0b11, 0]
    assert [reply[4:] for reply in replies[-2:]] == [[0x33, 0x5A, 0xFF], [0, 0, 0]]


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([STATUS], "power-down"),
        ([WAKE, STATUS], "after waking"),
        ([WAKE, WAIT, at(FlashCommand.ERASE, 0)], "without Write Enable"),
        ([WAKE, WAIT, ENABLE, at(FlashCommand.ERASE, 0), ENABLE], "during an erase"),
        ([WAKE, WAIT, ENABLE, at(FlashCommand.ERASE, 0, 0)], "wrong bit"),
    ],
)
def test_the_model_reports_a_broken_rule(steps, rule):
    (broken,) = run(*steps, 2)[1]
    assert rule in broken


def test_the_model_reports_another_sector():
    (broken,) = run(WAKE, WAIT, at(FlashCommand.READ, 0, 0), base=0)[1]
    assert "outside" in broken
