"""The KISS protocol, from the host's side."""

import random
from dataclasses import replace

import numpy as np
import pytest

import gateware
from gateware.core import Core
from gateware.design import Design
from gateware.links.kiss.protocol import SET, WHOLE_TABLE, Command, Request, Setting
from markspace.kiss import kiss_frame, reply_to, request_frame
from tests.gateware.links.station import KISS, RATE, SMALL_KISS, Station
from tests.support import SABM, frames_in, line_bits_in, packet_audio, stuffed, ui_frame

F = SABM.hex()


def smack(frame):
    """CRC-16/ARC, bit by bit, as the Linux driver's table has it."""
    crc = 0
    for byte in b"\x80" + frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


def sent_after(message, design=KISS):
    tnc = Station(design, clear_channel=True)
    tnc.write("c0 01 02 c0")
    tnc.write(message)
    tnc.finish()
    return frames_in(tnc.audio), tnc


@pytest.mark.parametrize("text", [b"KISS ON\r", b"RESTART\r", b"\r\x1b@K", b"\x03", b"\x00text"])
def test_text_before_the_first_frame_is_ignored(text):
    tnc = Station(clear_channel=True)
    tnc.write(text + kiss_frame(SABM))
    tnc.finish()
    assert frames_in(tnc.audio) == [SABM]
    assert tnc.counted() == {"sent": 1}


@pytest.mark.parametrize(
    ("message", "frames"),
    [
        pytest.param(f"c0 00 {F} c0 00 {F} c0", [SABM, SABM], id="one FEND between frames"),
        pytest.param(f"c0 00 {F} db dd dc c0", [SABM + b"\xdb\xdc"], id="escapes undone once"),
        pytest.param(f"c0 00 {F} db 41 db db c0", [SABM + b"A\xdb"], id="bad escapes"),
        pytest.param("c0 00 54 45 53 54 c0", [b"TEST"], id="shorter than AX.25 allows"),
        pytest.param("c0 00 7e c0", [b"~"], id="one byte"),
        pytest.param("c0 00 c0 0c c0 0c 01 c0 0c 01 02 c0", [], id="empty"),
        pytest.param(f"c0 10 {F} c0 1c {F} c0 90 {F} c0", [], id="other ports"),
        pytest.param(f"c0 07 {F} c0 0e c0 ff c0 06 {F} c0", [], id="unknown commands"),
        pytest.param(f"c0 00 {F} c0 4b 49 53 53 0d c0 00 {F} c0", [SABM] * 2, id="text between"),
    ],
)
def test_what_goes_out(message, frames):
    sent, tnc = sent_after(message)
    assert sent == frames
    assert tnc.host_frames() == []
    assert tnc.counted() == ({"sent": len(frames)} if frames else {})
    assert not tnc.core["ptt"]


def test_any_bytes_pass_both_ways_up_to_the_longest_frame():
    frame = (bytes(range(256)) + b"\xc0\xdb\xdc\xdd\x7e\xff\xff\xff" * 32) * 3
    sent, tnc = sent_after(kiss_frame(frame) + kiss_frame(frame + b"!") + kiss_frame(SABM))
    assert sent == [frame, SABM]
    tnc.run(hear=packet_audio(frame, SABM))
    tnc.run(hear=np.zeros(RATE // 10))
    assert tnc.host_frames() == [b"\0" + frame, b"\0" + SABM]
    assert tnc.counted() == {"sent": 2, "too_long": 1, "received": 2}


def test_host_that_dies_in_mid_frame():
    tnc = Station()
    tnc.write("c0 00 9c 60")
    tnc.run(3)
    assert not any(tnc.ptt)
    tnc.write(b"KISS ON\r" + kiss_frame(SABM))
    tnc.finish()
    assert frames_in(tnc.audio) == [SABM]
    assert tnc.counted() == {"sent": 1, "abandoned": 1}


def test_slow_host_is_not_abandoned_and_nothing_leaves_early():
    tnc = Station(clear_channel=True)
    for piece in ("c0", "00" + F[:10], F[10:20], F[20:]):
        tnc.write(piece)
        tnc.run(0.8)
    assert not any(tnc.ptt)
    tnc.write("c0")
    tnc.run(2)
    tnc.write(f"00 {F} c0")
    tnc.finish()
    assert frames_in(tnc.audio) == [SABM, SABM]


def test_serial_error_drops_its_frame():
    tnc = Station(clear_channel=True)
    tnc.write(f"c0 00 {F}")
    tnc.core.simulation.send("serial_error", [1, 0], clocks=[0, tnc.core.simulation.clock + 1])
    tnc.write(f"00 {F} c0 00 {F} 21 c0")
    tnc.finish()
    assert frames_in(tnc.audio) == [SABM + b"!"]
    assert tnc.counted() == {"sent": 1, "abandoned": 1, "serial_errors": 1}


def test_full_queue_drops_new_frames_whole():
    frames = [bytes([number]) * 60 for number in range(6)]
    sent, tnc = sent_after(b"".join(map(kiss_frame, [*frames, SABM])), SMALL_KISS)
    assert sent == [*frames[:4], SABM]
    assert tnc.counted() == {"sent": 5, "queue_full": 2}
    assert tnc.core["dropped"] == 2


@pytest.mark.parametrize(
    "wrap",
    [
        kiss_frame,
        lambda frame: kiss_frame(b"id" + frame, Command.ACKMODE),
        lambda frame: kiss_frame(smack(frame), Command.SMACK),
    ],
    ids=["plain", "ackmode", "smack"],
)
def test_length_limit_is_exact(wrap):
    sent, tnc = sent_after(b"".join(wrap(b"x" * size) for size in (65, 64, 66, 99, 1)), SMALL_KISS)
    assert sent == [b"x" * 64, b"x"]
    assert tnc.counted() == {"sent": 2, "too_long": 3}


def test_ackmode_answers_each_frame_once_it_has_left():
    tnc = Station(clear_channel=True)
    frames = [ui_frame(bytes([number]) * 40) for number in range(3)]
    tnc.write(kiss_frame(b"\xc0\x01" + frames[0], Command.ACKMODE) + kiss_frame(frames[1]))
    tnc.write(kiss_frame(b"\x02\xdb" + frames[2], Command.ACKMODE))
    answers = []
    for _ in range(400):
        tnc.run(0.005)
        for answer in tnc.host_frames():
            answers.append((answer, len(tnc.audio)))
    assert frames_in(tnc.audio) == frames
    assert [answer for answer, _ in answers] == [b"\x0c\xc0\x01", b"\x0c\x02\xdb"]
    start, frame_samples = np.flatnonzero(tnc.audio)[0], 40 * 8 * 59
    for (_, when), count in zip(answers, (1, 3), strict=True):
        assert 0 < (when - start - count * frame_samples) / RATE - 0.3 < 0.06


def test_linux_kissattach_first_frames():
    flexnet = kiss_frame(SABM + b"\x12\x34", 0x20)
    sent, _ = sent_after(kiss_frame(smack(SABM), Command.SMACK) + flexnet + kiss_frame(b"plain"))
    assert sent == [SABM, b"plain"]


def test_smack_is_checked_and_answered_in_kind():
    def hears():
        tnc.run(hear=np.append(packet_audio(SABM, lead=12), np.zeros(RATE // 20)))
        return tnc.host_frames()

    sent, tnc = sent_after(kiss_frame(smack(SABM)[:-1] + b"?", Command.SMACK))
    assert sent == []
    assert hears() == [b"\0" + SABM]
    tnc.write(kiss_frame(smack(b""), Command.SMACK))
    assert hears() == [b"\x80" + smack(SABM)]
    tnc.write(kiss_frame(SABM))
    tnc.finish()
    assert hears() == [b"\0" + SABM]
    assert tnc.counted() == {"bad_checksum": 1, "received": 3, "sent": 1}


def test_aprxs_probe_turns_smack_on_and_sends_nothing():
    sent, tnc = sent_after(kiss_frame(smack(b"\0"), Command.SMACK))
    assert sent == [] and not any(tnc.ptt)
    tnc.run(hear=np.append(packet_audio(SABM, lead=12), np.zeros(RATE // 20)))
    assert tnc.host_frames() == [b"\x80" + smack(SABM)]
    assert tnc.counted() == {"received": 1}


def test_smack_frames_that_end_as_the_probe_does_are_sent():
    frames = [b"\0\0", SABM + b"\0", b"\1"]
    sent, _ = sent_after(b"".join(kiss_frame(smack(frame), Command.SMACK) for frame in frames))
    assert sent == frames


def test_version_names_the_build():
    tnc = Station(SMALL_KISS)
    tnc.write(request_frame(Request.VERSION) + request_frame(Request.STATUS))
    status, version = sorted(tnc.host_frames())
    text = reply_to(Request.VERSION, version).decode()
    assert text.startswith(f"markspace {gateware.__version__} --link kiss --modem bell202")
    assert "--max-frame 64" in text and "--key-limit 6" in text
    assert reply_to(Request.STATUS, status) == bytes(44) + b"\xff"


@pytest.mark.parametrize("request_", ["06 53 00", "06 4d 53", "06 4d 53 00 00", "06 54 4e 43 3a"])
def test_other_tncs_hardware_commands_do_nothing(request_):
    _, tnc = sent_after(f"c0 {request_} c0")
    assert tnc.host_frames() == [] and not any(tnc.ptt)


def whole_status(tnc):
    tnc.host_frames()
    tnc.write(request_frame(Request.STATUS, WHOLE_TABLE))
    return reply_to(Request.STATUS, tnc.host_frames()[-1])


def test_each_setting_can_be_set_and_read_by_number_until_reset():
    tnc, values = Station(), random.Random(0).randbytes(32)
    defaults = bytes([255, 30, 63, 10, 2]).ljust(32, b"\0")
    assert whole_status(tnc) == bytes(44) + defaults + bytes(40)
    # A reply under way must not cost a setting, nor a number past the end reach a counter.
    for number, value in enumerate(values + b"past"):
        tnc.write(request_frame(Request.VERSION) + request_frame(SET + number, value))
    assert whole_status(tnc) == bytes(44) + values + bytes(40)
    tnc.core.simulation.send("reset", [1, 0], clocks=[0, tnc.core.simulation.clock + 1])
    assert whole_status(tnc)[44:76] == defaults


def test_kiss_commands_and_numbers_reach_the_same_settings():
    tnc = Station()
    tnc.write("c0 02 11 c0 03 12 c0 04 13 c0 06 14 c0" + request_frame(Request.LEVEL, 127).hex())
    tnc.write(request_frame(SET + Setting.DELAY, 50) + request_frame(SET + Setting.DUPLEX, 2))
    assert whole_status(tnc)[44:51] == bytes([127, 50, 0x11, 0x12, 0x13, 2, 0x14])
    tnc.write(kiss_frame(SABM))
    tnc.finish()
    assert tnc.key_downs[0][0] == 0
    assert line_bits_in(tnc.audio)[0].index(stuffed(SABM)) == pytest.approx(600, abs=8)


def test_a_frame_heard_that_is_too_long_is_counted():
    tnc = Station(SMALL_KISS)
    tnc.run(hear=np.append(packet_audio(ui_frame(bytes(60)), SABM), np.zeros(RATE // 10)))
    assert tnc.host_frames() == [b"\0" + SABM]
    assert whole_status(tnc)[80:] == b"\1" + bytes(35)


def test_counters_carry_past_a_byte():
    tnc = Station()
    tnc.write(kiss_frame(b"bad", Command.SMACK) * 70_000)
    assert tnc.counted() == {"bad_checksum": 70_000}


@pytest.mark.parametrize(("peak", "twist_db"), [(0.5, 0), (0.05, -6), (0.2, 5)])
def test_level_and_twist_are_those_inside_the_frame(peak, twist_db):
    clean = packet_audio(ui_frame(bytes(range(40))), peak=peak)
    spectrum = np.fft.rfft(clean)
    hertz = np.fft.rfftfreq(len(clean), 1 / RATE).clip(900, 2500)
    tilted = np.fft.irfft(spectrum * 10 ** (twist_db * (hertz - 1200) / 1000 / 20))
    squelch_open = np.random.default_rng(0).normal(0, 9000, RATE // 3).clip(-30_000, 30_000)
    tnc = Station()
    tnc.run(hear=np.concatenate([tilted, squelch_open]))
    status = tnc.status()
    assert status.peak_dbfs == pytest.approx(20 * np.log10(peak) + max(0, twist_db), abs=1.5)
    assert status.twist_db == pytest.approx(twist_db, abs=2)
    assert status.counters["clipped"] == 0


def test_clipping_is_counted():
    tnc = Station()
    tnc.run(hear=np.append(packet_audio(SABM, peak=1), np.zeros(RATE // 10))[: RATE // 5])
    assert tnc.status().counters["clipped"] == pytest.approx(20, abs=1)


@pytest.mark.parametrize("level", [255, 127, 15])
@pytest.mark.parametrize(("tone", "hertz"), [(Request.MARK, 1200), (Request.SPACE, 2200)])
def test_tones_last_as_asked_at_the_level_set(tone, hertz, level):
    tnc = Station()
    tnc.write(request_frame(Request.LEVEL, level) + request_frame(tone, 5))
    tnc.run(1)
    ((start, end),) = tnc.key_downs
    assert end - start == pytest.approx(0.5, abs=0.015)
    assert np.abs(np.fft.rfft(tnc.audio)).argmax() == hertz
    assert tnc.audio.max() == pytest.approx(0.7 * 128 * (level + 1), rel=0.01)
    assert tnc.status().transmit_level == level


def test_alternating_tones_wait_for_a_frame_and_stop_on_request():
    tnc = Station(clear_channel=True)
    tnc.write(kiss_frame(SABM))
    tnc.run(0.1)
    tnc.write(request_frame(Request.ALTERNATE, 200))
    tnc.run(0.9)
    tnc.write(request_frame(Request.ALTERNATE, 0))
    tnc.run(0.1)
    frame, tones = line_bits_in(tnc.audio)
    assert stuffed(SABM) in frame and set(tones) == {"0"} and len(tones) > 500
    assert not tnc.core["ptt"]


def test_stalled_host_loses_whole_new_frames_only():
    frames = [ui_frame(random.Random(seed).randbytes(30)) for seed in range(7)]
    tnc = Station(SMALL_KISS)
    tnc.core.simulation.allow("to_host", 0)
    tnc.run(hear=np.append(packet_audio(*frames), np.zeros(RATE // 10)))
    tnc.core.simulation.allow("to_host", None)
    assert tnc.host_frames() == [b"\0" + frame for frame in frames[:5]]
    assert tnc.counted() == {"received": 7, "host_overflow": 2}


@pytest.mark.parametrize(
    ("design", "complaint"),
    [
        (replace(KISS, buffer=1024), "--max-frame 509"),
        (replace(KISS, flow="xonxoff"), "use --flow rtscts"),
        (replace(KISS, key_limit=10), "would cut short"),
        (replace(KISS, call="N0CALL"), "goes with --link serial"),
        (Design(link="kiss", serial_baud=1200), "use --serial-baud 115200"),
    ],
)
def test_refuses(design, complaint):
    with pytest.raises(ValueError, match=complaint):
        Core(design)
