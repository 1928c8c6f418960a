"""The coded framings in whole designs: against Dire Wolf, and as a KISS host sees them."""

import subprocess
from functools import cache

import numpy as np
import pytest
import soundfile
import soxr

from gateware.design import Design
from gateware.links.kiss.protocol import Command
from markspace.bench.decoders import atest_frames
from markspace.kiss import kiss_frame
from sim.board.core import CoreSimulation
from sim.models.coded import fx25, fx25_levels, il2p, il2p_levels
from tests.gateware.links.station import RATE, Station
from tests.support import SABM, afsk, packet_audio, ui_frame

TEXT = ui_frame(b"The quick brown fox jumps over the lazy dog")
#: With a digipeater, so that IL2P cannot translate its header.
RELAYED = SABM[:13] + b"\x64" + bytes(2 * ord(c) for c in "WIDE1 ") + b"\x63\x03\xf0relayed"
IL2P_KISS = Design(link="kiss", framing="il2p-crc")
MODEMS = {1200: "bell202", 9600: "g3ruh"}
slow = pytest.mark.slow


@cache
def sent(design, frame):
    """One transmission, at 48 kHz."""
    board = CoreSimulation(design)
    audio = np.concatenate(list(board.encode([kiss_frame(frame)])))[:, 0]
    return soxr.resample(audio, board.sample_rate, RATE)


def knocked_out(audio, baud, *, preamble=0.3):
    """With three bytes, 30 after the seconds of `preamble`, replaced by some of that."""
    byte = 8 * RATE // baud
    start = np.flatnonzero(abs(audio) > 1000)[0] + round(preamble * RATE) + 30 * byte
    return np.r_[audio[:start], audio[start - 40 * byte :][: 3 * byte], audio[start + 3 * byte :]]


def dire_wolf_hears(atest, audio, baud, path):
    soundfile.write(path, np.pad(audio, (0, RATE // 2)), RATE)
    return atest_frames(subprocess.check_output([atest, "-h", "-B", str(baud), path]))


def assert_dire_wolf_mends(atest, path, baud, **options):
    design = Design(link="kiss", modem=MODEMS[baud], **options)
    frames = [TEXT, RELAYED, SABM, ui_frame(bytes(range(150)))]
    audio = [*(sent(design, frame) for frame in frames), knocked_out(sent(design, TEXT), baud)]
    assert dire_wolf_hears(atest, np.concatenate(audio), baud, path) == [*frames, TEXT]
    board = CoreSimulation(design)
    samples = soxr.resample(audio[-1], RATE, board.sample_rate)
    (heard,) = (frame for part in board.decode([samples]) for frame in part.frames)
    assert heard == TEXT and heard.corrected > 1


@pytest.mark.parametrize(
    ("baud", "check_bytes"),
    [(1200, 16), pytest.param(1200, 64, marks=slow), pytest.param(9600, 32, marks=slow)],
)
def test_dire_wolf_mends_our_fx25(peer, tmp_path, baud, check_bytes):
    path = tmp_path / "sent.wav"
    assert_dire_wolf_mends(peer("atest"), path, baud, framing="fx25", check_bytes=check_bytes)


@slow
@pytest.mark.parametrize("baud", MODEMS)
@pytest.mark.parametrize("framing", ["fx25", "il2p", "il2p-crc"])
def test_dire_wolf_1_8_mends_each_framing(shared, tmp_path, baud, framing):
    assert_dire_wolf_mends(shared / "peers/atest", tmp_path / "sent.wav", baud, framing=framing)


@pytest.mark.parametrize("check_bytes", [16, 32, 64])
def test_we_mend_dire_wolfs_fx25(peer, tmp_path, check_bytes):
    (tmp_path / "in.txt").write_text("N0CALL>APRS:from Dire Wolf")
    command = [peer("gen_packets"), "-X", str(check_bytes), "-r", str(RATE), "-o", "in.wav"]
    subprocess.run([*command, "in.txt"], cwd=tmp_path, check=True, capture_output=True)
    audio = knocked_out(soundfile.read(tmp_path / "in.wav", dtype="int16")[0], 1200, preamble=0.2)
    (heard,) = (
        frame for part in CoreSimulation(IL2P_KISS).decode([audio]) for frame in part.frames
    )
    assert heard.endswith(b"from Dire Wolf") and heard.corrected > 1


def test_a_kiss_host_gets_every_framing_in_order_and_can_count_the_repairs():
    def spoiled(data, count):
        return data[:20] + bytes(byte ^ 0x24 for byte in data[20 : 20 + count]) + data[20 + count :]

    bursts = [
        fx25_levels(spoiled(fx25(TEXT), 3) + b"~~", lead=12),
        il2p_levels(spoiled(il2p(RELAYED), 5) + b"UU", lead=b"U" * 12),
        il2p_levels(spoiled(il2p(TEXT), 40) + b"UU", lead=b"U" * 12),
    ]
    tnc = Station(IL2P_KISS)
    tnc.run(hear=np.concatenate([*map(afsk, bursts), packet_audio(SABM), np.zeros(4800, int)]))
    assert tnc.host_frames() == [b"\0" + frame for frame in (TEXT, RELAYED, SABM)]
    counts = {"received": 3, "corrected_frames": 2, "corrected_bytes": 8, "beyond_repair": 1}
    assert tnc.counted() == counts


def test_a_frame_too_long_for_il2p_is_counted_and_neither_sent_nor_acknowledged():
    tnc = Station(IL2P_KISS, clear_channel=True)
    tnc.write(kiss_frame(b"\x01\x01" + bytes(1024), command=Command.ACKMODE))
    tnc.finish()
    assert not any(tnc.ptt) and tnc.host_frames() == []
    tnc.write(kiss_frame(b"\x02\x02" + TEXT, command=Command.ACKMODE))
    tnc.finish()
    assert tnc.host_frames() == [bytes([Command.ACKMODE, 2, 2])]
    assert tnc.counted() == {"sent": 1, "refused": 1}


def test_encode_says_that_a_frame_is_too_long_for_il2p(markspace, tmp_path):
    options = "--link", "kiss", "--framing", "il2p-crc", "-o", tmp_path / "out.wav"
    done = markspace("encode", *options, stdin=kiss_frame(bytes(1024)), status=1)
    assert b"too long" in done.stderr


@slow
@pytest.mark.parametrize(
    "design",
    [
        Design(modem="msk", framing="il2p-crc"),
        Design(modem="delay", framing="fx25"),
        Design(modem="trento", link="serial", framing="il2p"),
        Design(modem="g3ruh", baud=19_200, framing="fx25", check_bytes=64),
    ],
    ids=lambda design: design.modem,
)
def test_the_serial_link_carries_any_bytes_over_each_modem(design):
    text = bytes(range(256)) + b"and a second frame"
    audio = CoreSimulation(design).encode([text])
    assert b"".join(part.host_bytes for part in CoreSimulation(design).decode(audio)) == text
