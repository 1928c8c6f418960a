import pytest

from gateware.framing.hdlc.decoder import HdlcDecoder
from gateware.framing.hdlc.encoder import HdlcEncoder
from tests.support import (
    FLAG_BITS,
    SABM,
    fcs,
    frame_bytes,
    hdlc_bits,
    nrzi,
    pass_through,
    stuffed,
)

AWKWARD = SABM + b"\x7e\xff\xff\x7e\x1f"


def good_frames(*lanes):
    """What the decoder makes of these bit strings, one a lane, taken by turns."""
    longest = max(map(len, lanes))
    rows = zip(*(nrzi(bits.ljust(longest, "1")) for bits in lanes), strict=True)
    bits = [{"level": level, "lane": lane} for row in rows for lane, level in enumerate(row)]
    dut = HdlcDecoder(lanes=len(lanes), max_frame=20)
    held, frames = [{} for _ in lanes], []
    for event in pass_through(dut, bits, clocks=3 * len(bits)):
        if event.end:
            frames.append(
                (event.lane, bytes(held[event.lane][at] for at in range(event.index - 2)))
            )
        else:
            held[event.lane][event.index] = event.data
    return frames


def test_the_reference_fcs_has_the_published_check_value():
    assert fcs(b"123456789") == b"\x6e\x90"


def test_encoder():
    dut = HdlcEncoder()
    levels = pass_through(dut, frame_bytes(AWKWARD, b"\x00"), clocks=700, setup=[(dut.key, 1)])
    two_flags = 2 * FLAG_BITS
    expected = nrzi(two_flags + stuffed(AWKWARD) + two_flags + stuffed(b"\x00") + two_flags)
    assert levels[: len(expected)] == expected


def test_decoder_takes_frames_that_share_a_flag():
    assert good_frames(hdlc_bits(AWKWARD, SABM, lead=2, tail=1)) == [(0, AWKWARD), (0, SABM)]


def test_decoder_keeps_lanes_apart():
    lanes = [hdlc_bits(AWKWARD, lead=2), "010" + hdlc_bits(SABM, lead=1), FLAG_BITS]
    assert good_frames(*lanes) == [(1, SABM), (0, AWKWARD)]


@pytest.mark.parametrize(
    "bits",
    [
        pytest.param("1" + stuffed(SABM)[1:], id="one wrong bit"),
        pytest.param(stuffed(SABM) + "0", id="not whole bytes"),
        pytest.param(stuffed(SABM) + "1111111", id="aborted"),
        pytest.param(stuffed(SABM[:14]), id="too short"),
        pytest.param(stuffed(AWKWARD + b"!"), id="too long"),
    ],
)
def test_decoder_gives_no_bad_frame_and_takes_the_next(bits):
    assert good_frames(2 * FLAG_BITS + bits + hdlc_bits(SABM, lead=1)) == [(0, SABM)]
