import pytest
from hypothesis import given
from hypothesis import strategies as st

from markspace.ax25 import format_monitor, parse_monitor
from tests.support import SABM, ui_frame

WIDE = bytes(letter << 1 for letter in b"WIDE1 ")


@pytest.mark.parametrize(
    ("frame", "line"),
    [
        (ui_frame(b"hi\x1b[2J\r"), "N0CALL-2>N0CALL-1:hi<0x1b>[2J<0x0d>"),
        (SABM, "N0CALL-2>N0CALL-1:(SABM P/F)"),
        (SABM[:14] + b"\x42\xf0data", "N0CALL-2>N0CALL-1:(I S1 R2)data"),
        (
            SABM[:13] + b"\x60" + WIDE + b"\xe0" + WIDE + b"\x63\x03\xf0x",
            "N0CALL>N0CALL-1,WIDE1*,WIDE1-1:x",
        ),
        (b"not AX.25 at all", "?>?:not AX.25 at all"),
    ],
)
def test_monitor_format(frame, line):
    assert format_monitor(frame) == line


@given(st.binary(max_size=14).map(lambda text: bytes(byte & 0xFE for byte in text)), st.binary())
def test_no_control_character_gets_through(addresses, rest):
    line = format_monitor(addresses[:13].ljust(13, b"\x36") + b"\x61" + rest) + format_monitor(rest)
    assert line.isascii() and line.isprintable()


@pytest.mark.parametrize(
    ("flags", "rest", "text"),
    [
        ((0xE2, 0x65), b"\x3f", "(SABM cmd, p=1)"),
        ((0x62, 0xE5), b"\x73", "(UA res, f=1)"),
        ((0xE2, 0x65), b"\x42\xcfdata", "(I cmd, n(s)=1, n(r)=2, p=0, pid=0xcf)data"),
        ((0x62, 0xE5), b"\xa9", "(REJ res, n(r)=5, f=0)"),
        ((0x62, 0x65), b"\x03\xccIP", "(UI v1, p/f=0, pid=0xcc)IP"),
        ((0xE2, 0x65), b"\x03\xf0plain", "plain"),
    ],
)
def test_details(flags, rest, text):
    frame = bytes([*SABM[:6], flags[0], *SABM[7:13], flags[1]]) + rest
    assert format_monitor(frame, details=True) == f"N0CALL-2>N0CALL-1:{text}"


def test_text_becomes_the_frame_that_the_standard_gives():
    assert parse_monitor("n0call-2>N0call-1,wide1,WIDE1-1*,WIDE1-2:é: <0x0D><0x> ") == (
        SABM[:13]
        + b"\x64"
        + WIDE.join([b"", b"\xe0", b"\xe2", b"\x65"])
        + b"\x03\xf0\xc3\xa9: \r<0x> "
    )


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("just text", "not a packet"),
        ("N0CALL>APRS", "not a packet"),
        ("N0CALL:a>b:c", "not a packet"),
        (">APRS:x", "'' is not a call sign"),
        ("N0CALL>APRS,:x", "'' is not a call sign"),
        ("N0CALLS>APRS:x", "'N0CALLS' is not"),
        ("N0CALL-16>APRS:x", "'N0CALL-16' is not"),
        ("N0CALL*>APRS:x", r"'N0CALL\*' is not"),
        ("\u00d10CALL>APRS:x", "is not a call sign"),
        ("A>B" + ",C" * 9 + ":x", "9 digipeaters"),
        (format_monitor(SABM), "in hex"),
        (format_monitor(SABM, details=True), "in hex"),
        (format_monitor(b"not AX.25 at all"), "in hex"),
    ],
)
def test_what_is_no_packet(line, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_monitor(line)


AWKWARD = st.sampled_from(
    ["<0x41>", "<", "0x3c>", "(SABM)", "(I S1 R2)", ":", ">", "*", ",", "-1", " "]
)


@given(
    st.lists(
        st.tuples(st.binary(min_size=6, max_size=6), st.integers(0, 15)), min_size=2, max_size=10
    ),
    st.integers(0, 8),
    st.lists(AWKWARD.map(str.encode) | st.binary(max_size=4)).map(b"".join),
)
def test_any_ui_frame_is_read_back(addresses, used, text):
    header = bytearray()
    for place, (name, ssid) in enumerate(addresses):
        top = place == 0 or 2 <= place < 2 + used
        header += bytes([*(byte & 0xFE for byte in name), top << 7 | 0x60 | ssid << 1])
    header[-1] |= 1
    frame = bytes(header) + b"\x03\xf0" + text
    assert parse_monitor(format_monitor(frame)) == frame
