"""A `FrameQueue` gives out exactly the frames that it took whole, in order, and nothing else.

The harness numbers entries as they go in and come out, and follows one, whose number the solver
chooses. The depth is 16; the logic is the same at any other.
"""

import pytest
from amaranth import Array, Module, Mux, Signal
from amaranth.hdl import Assert, Assume, Cover

from gateware.ports import transfer
from gateware.station import queue as queues
from tests.formal.prover import opened, verdict, with_bug

pytestmark = pytest.mark.formal


class Spram:
    """A platform whose RAM gives the solver's choice, `junk`, whenever it promises nothing."""

    def __init__(self):
        self.junk = Signal(16)

    def get_single_port_ram(self, ram):
        m = Module()
        self.words = Array(Signal(ram.width, name=f"word{at}") for at in range(ram.depth))
        m.d.sync += ram.read_data.eq(Mux(ram.write, self.junk, self.words[ram.address]))
        with m.If(ram.write):
            m.d.sync += self.words[ram.address].eq(ram.write_data)
        return m


def harness(queue, *, invariants=False):
    m = Module()
    platform = Spram()
    m.submodules.queue, inside = opened(queue, platform)
    entered, whole, left = Signal(12), Signal(12), Signal(12)
    choice, chosen, begun, value = Signal(12), Signal(12), Signal(), Signal(9)
    m.d.sync += [begun.eq(1), chosen.eq(Mux(begun, chosen, choice))]
    # The numbers must not wrap. The queue's own pointers do, over a hundred times.
    m.d.comb += [Assume(~entered.all()), Assume(begun | ~queue.i.valid)]

    with m.If(queue.discard | queue.dropped):
        m.d.sync += entered.eq(whole)
    with m.Elif(transfer(queue.i)):
        m.d.sync += entered.eq(entered + 1)
        with m.If(queue.i.payload.last):
            m.d.sync += whole.eq(entered + 1)
        with m.If(entered == chosen):
            m.d.sync += value.eq(queue.i.payload)
    m.d.sync += left.eq(left + transfer(queue.o))

    has_dropped = Signal()
    m.d.sync += has_dropped.eq(has_dropped | queue.dropped)
    m.d.comb += [
        Assert(~queue.o.valid | (left < whole)),
        Assert(~queue.o.valid | (left != chosen) | (queue.o.payload.as_value() == value)),
        Assert(queue.empty == (left == whole)),
        Cover(has_dropped & transfer(queue.o) & (left == chosen) & (left > 1)),
    ]
    if invariants:
        fetching, spoiled = inside["fetching"], inside["spoiled"]
        fetched = left + (fetching | queue.o.valid)
        stored = Mux(spoiled, whole, entered)
        bits = len(inside["read"])
        m.d.comb += [
            Assert(begun | (entered == 0)),
            Assert(~(fetching & queue.o.valid)),
            Assert((fetched <= whole) & (whole <= entered) & (stored - fetched <= queue.depth)),
            Assert(inside["read"] == fetched[:bits]),
            Assert(inside["committed"] == whole[:bits]),
            Assert(inside["written"] == stored[:bits]),
            Assert(~fetching | (left != chosen) | (inside["ram.read_data"] == value)),
        ]
        with m.If((fetched <= chosen) & (chosen < stored)):
            m.d.comb += Assert(platform.words[chosen[: bits - 1]] == value)
    ports = [queue.i.payload.as_value(), queue.i.valid, queue.discard, queue.o.ready]
    return m, [*ports, choice, platform.junk]


def test_holds_for_all_time(tmp_path):
    proof = harness(queues.FrameQueue(depth=16), invariants=True)
    assert verdict(*proof, tmp_path, mode="prove", depth=2) == "PASS"


def test_delivers_after_a_drop(tmp_path):
    assert verdict(*harness(queues.FrameQueue(depth=4)), tmp_path, mode="cover", depth=20) == "PASS"


@pytest.mark.parametrize(
    "bug",
    [
        ("fetch.eq((read != committed)", "fetch.eq((read != written)"),
        ("(full | spoiled)", "full"),
        ("full = self.level[-1]", "full = 0"),
    ],
    ids=["reads too early", "keeps a dropped frame's end", "overwrites"],
)
def test_finds_a_planted_bug(bug, tmp_path):
    queue = with_bug(queues, *bug).FrameQueue(depth=4)
    assert verdict(*harness(queue), tmp_path, mode="bmc", depth=16) == "FAIL"
