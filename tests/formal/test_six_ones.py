"""Whatever its inputs and stalls, the encoder sends six ones in a row only in a flag.

It never aborts a frame, so it never sends seven.
"""

import pytest
from amaranth import Module, Mux, Signal
from amaranth.hdl import Assert, Cover

from gateware.coding import stuffing
from gateware.framing.hdlc import encoder as hdlc_encoder
from gateware.ports import transfer
from tests.formal.prover import opened, verdict, with_bug

pytestmark = pytest.mark.formal

IDLE, FLAGS, LAST_STATE = 0, 1, 4


def harness(encoder, *, invariants=False):
    m = Module()
    m.submodules.encoder, inside = opened(encoder)
    state, index = inside["fsm_state"], inside["index"][:3]
    level, ones = Signal(init=1), Signal(4)
    with m.If(transfer(encoder.o)):
        m.d.sync += [
            level.eq(encoder.o.payload),
            ones.eq(Mux(encoder.o.payload == level, ones + 1, 0)),
        ]
    before_last_bit_of_flag = (state == FLAGS) & (index == 7)
    m.d.comb += [
        Assert((ones < 6) | ((ones == 6) & before_last_bit_of_flag)),
        Cover(ones == 6),
        Cover((ones == 5) & (state != FLAGS)),
    ]
    if invariants:
        counted = inside["stuffer.ones"]
        m.d.comb += Assert((state <= LAST_STATE) & (level == inside["nrzi.level"]))
        with m.If(state == IDLE):
            m.d.comb += Assert((ones == 0) & (counted == 0))
        with m.Elif((state == FLAGS) & (index != 0)):
            m.d.comb += Assert((ones == index - 1) & (counted == 0))
        with m.Else():
            m.d.comb += Assert(ones == counted)
    return m, [
        encoder.i.payload.as_value(),
        encoder.i.valid,
        encoder.key,
        encoder.send,
        encoder.o.ready,
    ]


def test_holds_for_all_time(tmp_path):
    proof = harness(hdlc_encoder.HdlcEncoder(), invariants=True)
    assert verdict(*proof, tmp_path, mode="prove", depth=3) == "PASS"


def test_sends_flags_and_runs_of_five(tmp_path):
    assert verdict(*harness(hdlc_encoder.HdlcEncoder()), tmp_path, mode="cover", depth=30) == "PASS"


def test_finds_stuffing_that_comes_late(tmp_path, monkeypatch):
    late = with_bug(stuffing, "inserting = ones == 5", "inserting = ones == 6")
    monkeypatch.setattr(hdlc_encoder, "BitStuffer", late.BitStuffer)
    assert verdict(*harness(hdlc_encoder.HdlcEncoder()), tmp_path, mode="bmc", depth=30) == "FAIL"
