"""`monitor`, `status` and `tune` against a virtual board."""

import json
import os
import re
import socket
import struct
import sys

import numpy as np
import pytest
import serial
import soundfile

from gateware.errors import UserError
from markspace import Status, Tnc
from markspace.cli.status import _LABELS
from markspace.cli.tune import _reading
from sim.models import coded
from tests.markspace.cli.clients import read_until, running
from tests.support import SABM, afsk, packet_audio, ui_frame

MARKSPACE = (sys.executable, "-m", "gateware")


def board_that_hears(serve, tmp_path, audio, *design):
    soundfile.write(tmp_path / "in.wav", audio, 48_000)
    return serve("--link", "kiss", *design, "--audio-in", tmp_path / "in.wav").urls[0]


def test_monitor_prints_and_captures_and_status_counts(serve, markspace, tmp_path):
    frames = [ui_frame(b"bell\x07"), SABM]
    url = board_that_hears(serve, tmp_path, packet_audio(*frames))
    done = markspace("monitor", "--port", url, "--count", 2, "--pcap", tmp_path / "heard.pcap")
    assert done.stdout.decode().splitlines() == [
        "N0CALL-2>N0CALL-1:bell<0x07>",
        "N0CALL-2>N0CALL-1:(SABM P/F)",
    ]
    capture = (tmp_path / "heard.pcap").read_bytes()
    assert struct.unpack_from("<I16xI8xII21s8xII15s", capture) == (
        *(0xA1B2C3D4, 3),  # LINKTYPE_AX25
        *(21, 21, frames[0]),
        *(15, 15, frames[1]),
    )

    said = markspace("status", "--port", url).stdout.decode()
    assert "--link kiss" in said and "2  frames received" in said
    status = json.loads(markspace("status", "--port", url, "--json").stdout)
    assert status["counters"]["received"] == 2
    assert status["mark_level"] == pytest.approx(16_384, rel=0.2)


def test_monitor_gives_each_frames_own_levels_as_json(serve, markspace, tmp_path):
    bursts = [
        np.append(np.zeros(48_000, np.int16), packet_audio(SABM, peak=peak)) for peak in (0.5, 0.05)
    ]
    url = board_that_hears(serve, tmp_path, np.concatenate(bursts))
    done = markspace("monitor", "--port", url, "--count", 2, "--format", "json")
    loud, quiet = map(json.loads, done.stdout.splitlines())
    assert (loud["hex"], loud["mode"], loud["corrected"]) == (SABM.hex(), "afsk1200", 0)
    assert (loud["level"], quiet["level"]) == pytest.approx((-6, -26), abs=1.5)


@pytest.mark.slow
def test_monitor_status_and_tune_give_the_offset_framing_and_repairs(serve, markspace, tmp_path):
    def burst(spoiled):
        packet = np.frombuffer(coded.il2p(SABM), np.uint8).copy()
        packet[15 : 15 + spoiled] ^= 0x24
        sent = b"U" * 12 + coded.IL2P_SYNC + packet.tobytes() + b"UU"
        tones = afsk(coded.bits_of(sent, top_first=True), baud=300, mark=1540, space=1740)
        return np.pad(tones, 24_000)

    url = board_that_hears(serve, tmp_path, np.r_[burst(20), burst(3)], "--mode", 14)
    with running(*MARKSPACE, "tune", "--port", url) as tune:
        facts = json.loads(markspace("monitor", "--port", url, "--count=1", "--format=json").stdout)
        tuned = int(re.search(rb"offset (\S+) Hz", read_until(tune.stdout, b"good"))[1])
    assert (facts["mode"], facts["framing"], facts["corrected"]) == ("afsk300-il2pc", "il2p-crc", 3)
    assert tuned == facts["offset"] == pytest.approx(-60, abs=4)
    said = " ".join(markspace("status", "--port", url).stdout.decode().split())
    assert "1 frames corrected 3 bytes corrected 1 frames beyond repair" in said
    assert f"{tuned} Hz of frequency offset" in said and "in it, as il2p-crc" in said


def test_status_is_read_from_old_boards_and_new():
    short = struct.pack("<10IHHB", *range(1, 11), 1000, 2000, 255)
    old = Status.parse(short)
    assert (len(old.counters), old.offset, old.framing) == (10, None, None)
    new = Status.parse(short + bytes(31) + struct.pack("<hBB9I", -57, 3, 4, *range(11, 20)))
    assert (new.offset, new.framing, new.corrected) == (-57, "il2p-crc", 4)
    assert (new.counters["heard_too_long"], new.counters["beyond_repair"]) == (11, 15)
    assert "offset -57 Hz" in _reading(new, False) and "offset" not in _reading(old, False)
    assert set(new.counters) == set(_LABELS)


def test_tune_says_which_way_to_turn(serve, tmp_path):
    gap = np.zeros(24_000, np.int16)
    bursts = [np.append(gap, packet_audio(SABM, peak=peak)) for peak in (0.02, 0.3, 0.99)]
    url = board_that_hears(serve, tmp_path, np.concatenate(bursts * 3))
    with running(*MARKSPACE, "tune", "--port", url) as tune:
        said = b""
        for advice in (b"turn the volume up\n", b"  good", b"too loud: turn the volume down\n"):
            said += b"" if advice in said else read_until(tune.stdout, advice)
    assert b"dBFS, twist" in said


def test_tune_keys_a_tone_at_the_level_set(serve, markspace, tmp_path):
    server = serve("--link", "kiss", "--audio-out", tmp_path / "out.wav")
    options = ["--tone", "space", "--level", 50, "--seconds", 0.5]
    assert b"level 50%" in markspace("tune", "--port", server.terminals[0], *options).stdout
    server.stop()
    audio, rate = soundfile.read(tmp_path / "out.wav")
    assert np.abs(np.fft.rfft(audio)).argmax() * rate / len(audio) == pytest.approx(2200, abs=5)
    assert audio.max() == pytest.approx(0.35, rel=0.02)


def complaint_about(name):
    with pytest.raises(UserError) as error, Tnc.open(str(name)) as tnc:
        tnc.status()
    return str(error.value)


def test_missing_port(tmp_path):
    assert "check the cable" in complaint_about(tmp_path / "ttyUSB9")


def test_file_that_is_no_port_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert "as a serial port" in complaint_about(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_silent_and_busy_ports():
    master, slave = os.openpty()
    assert "built with --link kiss" in complaint_about(os.ttyname(slave))
    with serial.Serial(os.ttyname(slave), exclusive=True):
        assert "is busy" in complaint_about(os.ttyname(slave))
    os.close(master)
    os.close(slave)


def test_url_where_nothing_listens():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        assert "start `serve`" in complaint_about(f"socket://127.0.0.1:{ours.getsockname()[1]}")
