import pytest

from gateware.links.ax25 import UiUnwrapper, UiWrapper, ui_header
from tests.support import SABM, frame_bytes, frames_of, pass_through, ui_frame


def test_header():
    assert ui_header("n0call-7").hex(" ") == "86 a2 40 40 40 40 e0 9c 60 86 82 98 98 6f 03 f0"


@pytest.mark.parametrize("call", ["", "TOOLONG", "N0CALL-16", "N0 CALL", "N0CALL-", "STRAßE", "ß"])
def test_refuses_what_is_no_call_sign(call):
    with pytest.raises(ValueError, match="not a call sign"):
        ui_header(call)


def test_wrapper_ends_a_frame_when_it_is_full():
    dut, text = UiWrapper(call="N0CALL"), bytes(range(256)) * 2
    got = pass_through(dut, text, clocks=1200, stalls=False, setup=[(dut.begin, 1), (dut.more, 1)])
    assert frames_of(got) == [ui_header("N0CALL") + text[:256]] * 2


def test_unwrapper_gives_only_plain_ui_text():
    digipeated = SABM[:13] + b"\x64" + SABM[7:14] + b"\x13\xf0relayed"
    others = [SABM, SABM[:14] + b"\x03\xccIP", SABM[:14] + b"\x00\xf0I frame", bytes(20)]
    frames = [ui_frame(b"one"), *others, ui_frame(b""), digipeated]
    got = pass_through(UiUnwrapper(), frame_bytes(*frames), clocks=300)
    assert frames_of(got) == [b"one", b"relayed"]
