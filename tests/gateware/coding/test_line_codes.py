"""NRZI, bit stuffing and SLIP."""

from hypothesis import given, settings
from hypothesis import strategies as st

from gateware.coding.nrzi import NrziDecoder, NrziEncoder
from gateware.coding.stuffing import BitStuffer
from gateware.links.kiss.slip import SlipDecoder, SlipEncoder
from tests.support import FLAG_BITS, frame_bytes, nrzi, pass_through

quick = settings(max_examples=15)
bit_strings = st.lists(st.sampled_from(["0", "1", "11111"]), max_size=15).map("".join)


@quick
@given(bit_strings)
def test_nrzi_both_ways(bits):
    clocks = 4 * len(bits) + 20
    assert pass_through(NrziEncoder(), map(int, bits), clocks=clocks) == nrzi(bits)
    assert pass_through(NrziDecoder(), nrzi(bits), clocks=clocks) == list(map(int, bits))


@quick
@given(bit_strings)
def test_stuffer_leaves_flags_alone(bits):
    parts = [(FLAG_BITS, 1), (bits, 0), (FLAG_BITS, 1)]
    payloads = [{"bit": int(bit), "flag": flag} for part, flag in parts for bit in part]
    got = pass_through(BitStuffer(), payloads, clocks=4 * len(payloads) + 20)
    assert "".join(map(str, got)) == FLAG_BITS + bits.replace("11111", "111110") + FLAG_BITS


def test_slip_encoder():
    got = pass_through(SlipEncoder(), frame_bytes(b"\xc0a\xdb\xdc", b"\xdb"), clocks=60)
    assert bytes(got).hex(" ") == "c0 db dc 61 db dd dc c0 c0 db dd c0"


def test_slip_decoder_skips_to_the_first_end():
    got = pass_through(SlipDecoder(), bytes.fromhex("41 c0 db dc db dd dc db c0 dc"), clocks=60)
    assert ["end" if event.end else event.data for event in got] == [0xC0, 0xDB, 0xDC, "end", 0xDC]
