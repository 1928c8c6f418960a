"""The C++ that we generate is held to Amaranth's simulator, clock by clock."""

import os
import random

import numpy as np
import pytest
from amaranth import ClockDomain, Module, Signal
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from sim.engine.compiled import CompiledDesign
from tests.sim.random_design import RandomDesign

CLOCKS = 300
SEEDS = int(os.environ.get("MARKSPACE_SEEDS", 2))


def stimulus(inputs, seed):
    """Levels for each clock. They often stand still, so that logic falls asleep."""
    rng, levels = random.Random(seed), {"reset": [int(n % 97 in (50, 51)) for n in range(CLOCKS)]}
    for name, signal in inputs.items():
        levels[name] = [0]
        for clock in range(1, CLOCKS):
            changes = rng.random() < (0.7 if clock % 60 < 30 else 0.05)
            levels[name].append(rng.getrandbits(len(signal)) if changes else levels[name][-1])
    return levels


def by_amaranth(design, levels, domains):
    m, seen = Module(), {name: [] for name in design.outputs}
    m.submodules.design = design
    clocks, reset = Signal(len(domains)), Signal()
    for number, name in enumerate(domains):
        m.domains += (domain := ClockDomain(name))
        m.d.comb += [domain.clk.eq(clocks[number]), domain.rst.eq(reset)]

    async def bench(ctx):
        for clock in range(CLOCKS):
            ctx.set(clocks, 0)
            for name, signal in {"reset": reset, **design.inputs}.items():
                ctx.set(signal, levels[name][clock])
            for name, signal in design.outputs.items():
                seen[name].append(ctx.get(signal))
            edges = [clock % divisor == 0 for divisor in domains.values()]
            ctx.set(clocks, sum(edge << number for number, edge in enumerate(edges)))

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def compiled(design, levels, **options):
    simulation, clocks = CompiledDesign(design, **options).start(), np.arange(CLOCKS)
    for name, values in levels.items():
        simulation.send(name, values, clocks=clocks)
    for name in design.outputs:
        simulation.watch(name)
    simulation.run(CLOCKS)
    return {name: simulation.events(name).at(clocks).tolist() for name in design.outputs}


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("domains", [{"sync": 1}, {"sync": 4, "fast": 1}], ids=["one", "two"])
def test_random_designs(seed, domains, monkeypatch):
    monkeypatch.delattr("sim.engine.compiled.compile_library")  # no falling back on CXXRTL
    ours, theirs = (RandomDesign(f"{seed}{domains}", domains=list(domains)) for _ in range(2))
    levels = stimulus(ours.inputs, seed)
    expected = by_amaranth(theirs, levels, domains)
    assert compiled(ours, levels, domains=domains) == expected
    assert sum(len(set(values)) > 5 for values in expected.values()) > len(expected) / 4


class Crossing(wiring.Component):
    """A stream that goes to another clock and back, through queues with asynchronous resets."""

    i: In(stream.Signature(8))
    o: Out(stream.Signature(8))

    def elaborate(self, platform):
        m = Module()
        m.submodules.there = there = fifo.AsyncFIFO(
            width=8, depth=4, w_domain="sync", r_domain="fast"
        )
        m.submodules.back = back = fifo.AsyncFIFO(
            width=8, depth=4, w_domain="fast", r_domain="sync"
        )
        wiring.connect(m, wiring.flipped(self.i), there.w_stream)
        wiring.connect(m, there.r_stream, back.w_stream)
        wiring.connect(m, back.r_stream, wiring.flipped(self.o))
        return m


def test_streams_cross_between_clocks_and_move_on_the_edges_of_sync():
    simulation = CompiledDesign(Crossing(), domains={"sync": 4, "fast": 1}).start()
    simulation.send("i", range(100), clocks=40)
    simulation.allow("o", 100)
    simulation.finish("o", limit=2000)
    clocks, values = simulation.events("o")
    assert values.tolist() == list(range(100)) and not (clocks % 4).any()
