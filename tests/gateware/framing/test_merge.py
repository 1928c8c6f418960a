"""The merge, behind the HDLC decoder that feeds it, as the links use it."""

from itertools import zip_longest

import pytest

from gateware.framing.hdlc.receiver import HdlcReceiver
from gateware.links.packet import PacketReceiver
from tests.support import SABM, frames_of, hdlc_bits, nrzi, pass_through, put, simulate

OTHER = SABM[::-1] + b"\xff\x7e"


def sent(*frames, late=0):
    return "0" * late + hdlc_bits(*frames, lead=2, tail=2)


def damaged(bits, at):
    return bits[:at] + "10"[int(bits[at])] + bits[at + 1 :]


def merged(*lanes, max_frame=32):
    """The frames that come from these HDLC bits, one string for each lane."""
    rounds = zip_longest(*map(nrzi, lanes), fillvalue=0)
    bits = [{"lane": n, "level": level} for levels in rounds for n, level in enumerate(levels)]
    dut = PacketReceiver(lanes=len(lanes), max_frame=max_frame)
    return frames_of(pass_through(dut, bits, clocks=2 * len(bits) + 400))


@pytest.mark.parametrize("lag", [0, 3, 40])
def test_a_frame_that_every_lane_hears_arrives_once(lag):
    assert merged(sent(SABM, late=lag), sent(SABM), sent(SABM, late=lag // 2)) == [SABM]


def test_the_shortest_frame_sent_twice_with_one_flag_between_arrives_twice():
    assert merged(sent(SABM, SABM), sent(SABM, SABM, late=3)) == [SABM, SABM]


def test_a_repeat_counts_even_if_the_slow_lane_hears_the_first_and_the_fast_one_the_second():
    slow, fast = damaged(sent(SABM, SABM, late=40), 260), damaged(sent(SABM, SABM), 50)
    assert merged(slow, fast) == [SABM, SABM]


def test_frames_from_different_lanes_keep_their_order():
    bits = sent(SABM, OTHER, SABM + b"!")
    lanes = damaged(damaged(bits, 50), 220), damaged(damaged(bits, 50), 400), damaged(bits, 220)
    assert merged(*lanes) == [SABM, OTHER, SABM + b"!"]


def test_a_frame_that_no_lane_hears_whole_is_not_pieced_together():
    assert merged(damaged(sent(SABM), 30), damaged(sent(SABM), 120)) == []


def test_the_longest_frame_is_copied_out_before_its_lane_writes_the_next():
    first, second = bytes(range(30)), bytes(range(100, 130))
    assert merged(sent(first, second), "0", max_frame=30) == [first, second]


def received(*lanes, il2p=False):
    """The frames, and how often `too_long` pulsed."""
    dut, pulses = HdlcReceiver(lanes=len(lanes), max_frame=32, il2p=il2p), []
    rounds = zip_longest(*map(nrzi, lanes), fillvalue=0)
    bits = [{"lane": n, "level": level} for levels in rounds for n, level in enumerate(levels)]
    got = []

    async def watch(ctx):
        ctx.set(dut.o.ready, 1)
        async for _, _, valid, byte, long in ctx.tick().sample(
            dut.o.valid, dut.o.payload, dut.too_long
        ):
            got.extend([byte] * valid)
            pulses.append(long)

    async def send(ctx):
        await put(ctx, dut.i, bits)
        await ctx.tick().repeat(200)

    simulate(dut, send, background=[watch])
    return frames_of(got), sum(pulses)


def test_a_further_decoder_does_not_stretch_the_time_in_which_frames_are_copies():
    assert received(sent(SABM, SABM), il2p=True) == ([SABM, SABM], 0)


def test_different_frames_that_end_together_are_not_copies():
    assert received(sent(SABM, late=8), sent(OTHER)) == ([SABM, OTHER], 0)


def test_a_frame_that_is_too_long_counts_once_if_it_is_good():
    good, bad = sent(bytes(33), bytes(100), SABM), damaged(sent(bytes(100)), 500)
    assert received(good + bad, "000" + good + bad) == ([SABM], 2)
