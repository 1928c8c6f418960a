"""The compiled simulation is held to Amaranth's own."""

import numpy as np
import pytest

from gateware.design import Design
from gateware.top import Top
from sim.board.core import CoreSimulation
from sim.engine.compiled import CompiledDesign, SimulationError
from sim.engine.compiler import compile_library
from sim.models.uart import characters_of, edges_of
from tests.support import simulate

CLOCK_HZ = 1_920_000  # enough for the modem, and a sixth of the clocks to simulate
CLOCKS = 42_000
WATCHED = ("serial_tx", "led_carrier", "led_transmit", "ptt")


def test_whole_design_agrees_cycle_for_cycle_with_amaranths_simulator():
    design = Design(modem="trento", frontend="loopback", buffer=64)
    typed = edges_of(b"\xa7", start=20, bit_clocks=CLOCK_HZ / 9600)

    def observed(top):
        audio = top.core.modem.probes["magnitude mark"]
        return audio, [getattr(top.pins, pin) for pin in WATCHED]

    top, changes, magnitudes = Top(design, clock_hz=CLOCK_HZ), {pin: [] for pin in WATCHED}, []

    async def bench(ctx):
        edges, (probe, pins) = dict(zip(*typed, strict=True)), observed(top)
        for clock in range(CLOCKS):
            if clock in edges:
                ctx.set(top.pins.serial_rx, int(edges[clock]))
            _, _, strobe, value, *levels = await ctx.tick().sample(*probe, *pins)
            magnitudes.extend([(clock, value)] * strobe)
            for pin, level in zip(WATCHED, levels, strict=True):
                if not changes[pin] or changes[pin][-1][1] != level:
                    changes[pin].append((clock, level))

    simulate(top, bench)

    top = Top(design, clock_hz=CLOCK_HZ)
    compiled = CompiledDesign(top, probes={"magnitude": observed(top)[0]}).start()
    compiled.send("pins.serial_rx", typed.values, clocks=typed.clocks)
    for pin in WATCHED:
        compiled.watch(f"pins.{pin}")
    compiled.run(CLOCKS)
    events = {pin: compiled.events(f"pins.{pin}") for pin in WATCHED}
    assert {pin: list(zip(*events[pin], strict=True)) for pin in WATCHED} == changes
    assert list(zip(*compiled.events("magnitude"), strict=True)) == magnitudes
    assert characters_of(events["serial_tx"], end=CLOCKS, bit_clocks=CLOCK_HZ / 9600)[0] == b"\xa7"


@pytest.mark.parametrize("link", ["serial", "kiss"])
def test_default_cores_settle_in_one_pass(link):
    board = CoreSimulation(Design(link=link))
    board.step(audio=np.ones(100), host=b"x", samples=100)
    assert board.simulation.settles_at_once


def test_a_stream_that_hangs_is_an_error():
    simulation = CoreSimulation(Design()).simulation
    simulation.allow("to_host", 0)
    simulation.allow("to_host", 1)
    with pytest.raises(SimulationError, match="to_host did not finish"):
        simulation.finish("to_host", limit=1000)


def test_a_missing_compiler_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setenv("MARKSPACE_CACHE", str(tmp_path))
    with pytest.raises(Exception, match="CXX names no-such-compiler"):
        compile_library({"top.il": ""}, "")
