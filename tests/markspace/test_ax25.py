import pytest
from hypothesis import given
from hypothesis import strategies as st

from markspace.ax25 import format_monitor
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
