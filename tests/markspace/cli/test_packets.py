"""Packets as text, into `encode`."""

import subprocess

import pytest
import soundfile

from markspace.kiss import kiss_frame
from markspace.packet_text import format_of, read_packets
from tests.support import SABM, frames_in, ui_frame

LINES = "N0CALL-2>N0CALL-1:café \n\nN0CALL-2>N0CALL-1:a<0x0d>\u2028\n"
FRAMES = [ui_frame("café ".encode()), ui_frame("a\r\u2028".encode())]


@pytest.mark.parametrize(
    "content",
    [
        LINES.encode(),
        LINES.lower().strip("\n").encode(),
        LINES.replace("\n", "\r\n").encode("utf-8-sig"),
        LINES.replace("\n", "\r").encode(),
        LINES.encode("utf-16"),
        LINES.replace("\n\n", "\n \t\n\ufeff  ").encode(),
    ],
    ids=["plain", "lower case", "Windows", "CR", "UTF-16", "joined files"],
)
def test_how_a_file_was_saved_changes_nothing(content):
    assert read_packets(content, "monitor", longest=99) == FRAMES
    assert format_of(content) == "monitor"


@pytest.mark.parametrize(
    ("content", "name", "complaint"),
    [
        (b"A>B:ok\r\n\r\nA>B-99:x", "monitor", "line 3: 'B-99' is not a call sign"),
        (LINES.encode("cp1252", "ignore"), "monitor", "line 1: this is not UTF-8"),
        (b"A>B:ok\nA>B:" + b"x" * 84, "monitor", "line 2: the frame has 100 bytes"),
        (SABM.hex().encode(), "monitor", "line 1: .* looks like --format hex"),
        (b"00 11\n001", "hex", "line 2: this is not a frame in hex"),
    ],
)
def test_a_bad_line_is_named(content, name, complaint):
    with pytest.raises(ValueError, match=complaint):
        read_packets(content, name, longest=99)


@pytest.mark.parametrize("text", [b"", b"Hello\n", b"2024\n", b"1" * 40, b"if a>b then: stop"])
def test_plain_text_does_not_look_like_packets(text):
    assert format_of(text) is None


def test_dire_wolf_reads_a_packet_made_from_text(markspace, peer, tmp_path):
    line = b"N0CALL-9>APRS,N1CALL*,WIDE2-1:>text<0x1b>"
    markspace("encode", "--format", "monitor", "-o", tmp_path / "a.wav", stdin=line.lower())
    assert line in subprocess.check_output([peer("atest"), tmp_path / "a.wav"])


def test_hex_frames_go_out_exactly(markspace, tmp_path):
    (path := tmp_path / "frames.txt").write_text(f"{SABM.hex(' ').upper()}\n{FRAMES[0].hex()}c0")
    markspace("encode", "--format", "hex", path, "-o", tmp_path / "a.wav")
    audio, _ = soundfile.read(tmp_path / "a.wav", dtype="int16")
    assert frames_in(audio) == [SABM, FRAMES[0] + b"\xc0"]


def test_a_bad_line_writes_nothing(markspace):
    done = markspace("encode", "--format", "monitor", "-o", "-", stdin=b"A>B:ok\nbad", status=1)
    assert done.stdout == b"" and done.stderr.startswith(b"error: line 2: ")


@pytest.mark.slow
def test_a_frame_that_the_framing_refuses_is_reported(markspace, tmp_path):
    fits, too_long = (ui_frame(b"x" * size) for size in (1023, 1024))
    command = ("encode", "--mode", "gfsk9600-il2pc", "-o", tmp_path / "a.wav")
    lines = f"{fits.hex()}\n{too_long.hex()}".encode()
    done = markspace(*command, "--format", "hex", stdin=lines, status=1)
    assert b"line 2: the frame has 1040 bytes" in done.stderr and not list(tmp_path.iterdir())
    frames = kiss_frame(too_long) + kiss_frame(SABM)
    done = markspace(*command, "--link", "kiss", stdin=frames, status=1)
    assert b"1 frame too long for --framing il2p-crc did not go out" in done.stderr


def test_packets_without_the_option_get_a_hint(markspace):
    assert b"add --format monitor" in markspace("encode", "-o", "-", stdin=b"A>B:c\n").stderr
