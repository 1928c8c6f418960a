"""`SinglePortRam` in the iCE40's SPRAM, against a model of that from Lattice's guide."""

import random

import pytest
from amaranth import Module
from amaranth.lib.memory import Memory

from gateware.station.ram import SinglePortRam
from platforms.boards import ice40
from tests.support import simulate


@pytest.mark.parametrize(
    ("width", "depth", "kept", "banks"),
    [(8, 65536, True, 2), (8, 20_000, False, 1), (10, 32768, False, 2), (8, 1024, True, 1)],
)
def test_holds_every_word_in_the_fewest_banks(monkeypatch, width, depth, kept, banks):
    places = []

    def spram(kind, **pins):
        places.append(pins.get("a_BEL"))
        m = Module()
        m.submodules.words = words = Memory(shape=16, depth=16384, init=[])
        read, write = words.read_port(), words.write_port(granularity=4)
        m.d.comb += [
            *(port.addr.eq(pins["i_ADDRESS"]) for port in (read, write)),
            write.data.eq(pins["i_DATAIN"]),
            write.en.eq(pins["i_MASKWREN"] & pins["i_WREN"].replicate(4)),
            pins["o_DATAOUT"].eq(read.data),
        ]
        return m

    monkeypatch.setattr(ice40, "Instance", spram)
    ram, rng = SinglePortRam(width=width, depth=depth, outlasts_reload=kept), random.Random(0)
    ram._MustUse__silence = True
    words = {at: rng.getrandbits(width) for start in range(3) for at in range(start, depth, 4096)}

    async def bench(ctx):
        for write in (1, 0):
            for address, word in words.items():
                ctx.set(ram.address, address)
                ctx.set(ram.write, write)
                ctx.set(ram.write_data, word * write)
                await ctx.tick()
                ctx.set(ram.address, ~address)
                assert write or ctx.get(ram.read_data) == word

    simulate(ice40.UltraPlusRam().get_single_port_ram(ram), bench)
    assert places == ["X0/Y0/spram_1" if kept else None] + [None] * (banks - 1)
