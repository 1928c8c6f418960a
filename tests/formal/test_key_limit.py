"""Whatever a link requests, PTT is on for `limit` samples at most, and then off for `pause`."""

import pytest
from amaranth import Module, Mux, Signal
from amaranth.hdl import Assert, Cover

from gateware import ptt
from tests.formal.prover import opened, verdict, with_bug

pytestmark = pytest.mark.formal

SMALL = {"limit": 6, "pause": 4, "hold": 2}
DEFAULT = {"limit": 30 * 48_000, "pause": 2 * 48_000}


def harness(guard, *, invariants=False):
    m = Module()
    m.submodules.guard, inside = opened(guard)
    on_for, off_for, was_cut = Signal(24), Signal(24), Signal()
    m.d.sync += on_for.eq(Mux(guard.ptt, on_for + guard.tick, 0))
    with m.If(guard.ptt):
        m.d.sync += [off_for.eq(0), was_cut.eq(on_for + guard.tick == guard.limit)]
    with m.Elif(off_for != guard.pause):
        m.d.sync += off_for.eq(off_for + guard.tick)
    resting = was_cut & (off_for < guard.pause)

    m.d.comb += [
        Assert(~guard.ptt | (on_for < guard.limit)),
        Assert(~(guard.ptt & resting)),
        Cover(guard.ptt & was_cut),
    ]
    if invariants:
        elapsed = inside["elapsed"]
        m.d.comb += [
            Assert(~guard.ptt | ((elapsed == on_for) & ~guard.locked)),
            Assert(~resting | (guard.locked & (elapsed <= off_for))),
            Assert(off_for <= guard.pause),
        ]
    return m, [guard.tick, guard.request]


@pytest.mark.parametrize("times", [SMALL, DEFAULT], ids=["small", "default"])
def test_holds_for_all_time(times, tmp_path):
    proof = harness(ptt.PttGuard(**times), invariants=True)
    assert verdict(*proof, tmp_path, mode="prove", depth=3) == "PASS"


def test_keys_again_after_a_cut(tmp_path):
    assert verdict(*harness(ptt.PttGuard(**SMALL)), tmp_path, mode="cover", depth=20) == "PASS"


@pytest.mark.parametrize(
    "bug",
    [
        ("self.limit - 1", "self.limit"),
        ("self.request | ~reached(elapsed, self.pause)", "self.request"),
    ],
    ids=["one sample too long", "no pause"],
)
def test_finds_a_planted_bug(bug, tmp_path):
    guard = with_bug(ptt, *bug).PttGuard(**SMALL)
    assert verdict(*harness(guard), tmp_path, mode="bmc", depth=20) == "FAIL"
