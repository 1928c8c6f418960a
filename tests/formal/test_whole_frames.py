"""A queue gives out exactly the frames that it took whole, in order, and nothing else.

That is proved of each queue of a `FrameStore`, whatever the other one does, and of a `FrameQueue`.
The harness numbers entries as they go in and come out, and follows one, whose number the solver
chooses. The depths are small; the logic is the same at any other.
"""

from types import SimpleNamespace

import pytest
from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.hdl import Assert, Assume, Cover

from gateware.ports import transfer
from gateware.station import queue as queues
from gateware.station import store as stores
from tests.formal.prover import opened, verdict, with_bug

pytestmark = pytest.mark.formal

#: In the product's proportions.
DEPTHS = {"outgoing": 8, "incoming": 4}


class Spram:
    """A platform whose RAMs give the solver's choice, `junk`, whenever they promise nothing."""

    def __init__(self):
        self.junk, self.rams = Signal(16), []

    def get_single_port_ram(self, ram):
        m = Module()
        words = Array(Signal(ram.width, name=f"word{at}") for at in range(ram.depth))
        self.rams.append(words)
        m.d.sync += ram.read_data.eq(Mux(ram.write, self.junk, words[ram.address]))
        with m.If(ram.write):
            m.d.sync += words[ram.address].eq(ram.write_data)
        return m


def inputs_of(queue):
    return [queue.i.payload.as_value(), queue.i.valid, queue.discard, queue.o.ready]


def follow(m, queue, *, bits):
    """Assert the promise, and return the numbers that it is made of."""
    entered, whole, left, choice, chosen = (Signal(bits) for _ in range(5))
    begun, value = Signal(), Signal(9)
    m.d.sync += [begun.eq(1), chosen.eq(Mux(begun, chosen, choice))]
    # The numbers must not wrap. The queue's own pointers do, many times.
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
        Assert(begun | (entered == 0)),
        Assert(~queue.o.valid | (left < whole)),
        Assert(~queue.o.valid | (left != chosen) | (queue.o.payload.as_value() == value)),
        Assert(queue.empty == (left == whole)),
        Cover(has_dropped & transfer(queue.o) & (left == chosen) & (left > 1)),
    ]
    return SimpleNamespace(
        entered=entered, whole=whole, left=left, choice=choice, chosen=chosen, value=value
    )


def queue_harness(queue, *, invariants=False):
    m, platform = Module(), Spram()
    m.submodules.queue, inside = opened(queue, platform)
    n = follow(m, queue, bits=12)
    if invariants:
        fetching, spoiled = inside["fetching"], inside["spoiled"]
        fetched = n.left + (fetching | queue.o.valid)
        stored = Mux(spoiled, n.whole, n.entered)
        bits = len(inside["read"])
        m.d.comb += [
            Assert(~(fetching & queue.o.valid)),
            Assert((fetched <= n.whole) & (n.whole <= n.entered)),
            Assert(stored - fetched <= queue.depth),
            Assert(inside["read"] == fetched[:bits]),
            Assert(inside["committed"] == n.whole[:bits]),
            Assert(inside["written"] == stored[:bits]),
            Assert(~fetching | (n.left != n.chosen) | (inside["ram.read_data"] == n.value)),
        ]
        with m.If((fetched <= n.chosen) & (n.chosen < stored)):
            m.d.comb += Assert(platform.rams[0][n.chosen[: bits - 1]] == n.value)
    return m, [*inputs_of(queue), n.choice, platform.junk]


def store_harness(module, name, *, invariants=False):
    m, platform = Module(), Spram()
    store = module.FrameStore({name: module.Queue(depth) for name, depth in DEPTHS.items()})
    m.submodules.store, inside = opened(store, platform)
    queue = getattr(store, name)
    n = follow(m, queue, bits=7)
    if invariants:
        index, turn, phase = list(DEPTHS).index(name), inside["turn"], inside["phase"]
        places = [inside[f"place{at}"] for at in range(6)]
        places[1] = ~places[1]
        head = 3 * turn + Mux(phase, phase - 1, 0)[:2]
        written, read, committed = (
            Array(places[(3 * index + pointer - at) % 6] for at in range(6))[head]
            for pointer in range(3)
        )
        undo, spoiled, held, stocked = (
            inside[f"{name}_{flag}"] for flag in ("undo", "spoiled", "fetched", "stocked")
        )
        fetched = n.left + (held | queue.o.valid)
        stored = Mux(spoiled, n.whole, n.entered)
        was_whole = Signal.like(n.whole)
        m.d.sync += was_whole.eq(n.whole)
        ours = turn == index
        m.d.comb += [
            Assert(~(held & queue.o.valid)),
            Assert((fetched <= was_whole) & (was_whole <= n.whole) & (n.whole <= n.entered)),
            Assert(stored - fetched <= DEPTHS[name]),
            Assert(Mux(undo, stored == n.whole, written == stored[:4])),
            Assert((read == fetched[:4]) & (committed == was_whole[:4])),
            Assert(stocked | ((fetched == n.whole) & ~held)),
            Assert(~stocked | (fetched < n.whole) | held | (queue.o.valid & ours & (phase == 2))),
        ]
        with m.If(held & (n.left == n.chosen) & ~(ours & (phase == 3))):
            m.d.comb += Assert(queue.o.payload.as_value() == n.value)
        with m.If((fetched <= n.chosen) & (n.chosen < stored)):
            shared, low_bytes = platform.rams
            word = Value.cast(shared[n.chosen[:2]])
            deep = Cat(low_bytes[n.chosen[:3]], word.bit_select(n.chosen[2], 1))
            m.d.comb += Assert((word[2:] if index else deep) == n.value)
    inputs = [port for name in DEPTHS for port in inputs_of(getattr(store, name))]
    return m, [*inputs, n.choice, platform.junk]


def test_holds_for_all_time(tmp_path):
    proof = queue_harness(queues.FrameQueue(depth=16), invariants=True)
    assert verdict(*proof, tmp_path, mode="prove", depth=2) == "PASS"


def test_delivers_after_a_drop(tmp_path):
    proof = queue_harness(queues.FrameQueue(depth=4))
    assert verdict(*proof, tmp_path, mode="cover", depth=20) == "PASS"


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
    assert verdict(*queue_harness(queue), tmp_path, mode="bmc", depth=16) == "FAIL"


@pytest.mark.parametrize("name", DEPTHS)
def test_holds_for_all_time_in_a_store(name, tmp_path):
    proof = store_harness(stores, name, invariants=True)
    assert verdict(*proof, tmp_path, mode="prove", depth=3) == "PASS"


def test_finds_a_bug_planted_in_a_store(tmp_path):
    forgetful = with_bug(stores, "        m.d.comb += new.eq(old)\n", "")
    proof = store_harness(forgetful, "outgoing")
    assert verdict(*proof, tmp_path, mode="bmc", depth=28) == "FAIL"
