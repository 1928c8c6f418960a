"""Caller ID. The numbers are from the range that North America keeps for fiction."""

import subprocess

import numpy as np
import pytest
import soundfile
import soxr

from markspace.bench.characters import character_levels
from markspace.bench.packets import fsk
from markspace.callerid import caller_id_lines
from sim.models.channels import voice_band

SEIZURE = b"U" * 30


def message(kind, body):
    start = bytes([kind, len(body)]) + body
    return start + bytes([-sum(start) % 256])


SINGLE = message(0x04, b"122114302025550143")
MULTIPLE = message(0x80, b"\x01\x0812211430\x02\x0a2025550143\x07\x09TEST LINE")
SINGLE_LINE = "date 12/21 14:30, number 2025550143"
MULTIPLE_LINE = SINGLE_LINE + ", name TEST LINE"


@pytest.mark.parametrize(
    ("heard", "lines"),
    [
        (SEIZURE + SINGLE + b"\x80\xfe\x04" + MULTIPLE, [SINGLE_LINE, MULTIPLE_LINE]),
        (message(0x04, b"01020304P"), ["date 01/02 03:04, number private"]),
        (message(0x80, b"\x04\x01O\x08\x01P"), ["number unavailable, name private"]),
        (message(0x80, b"\x07\x02\x1bc\x11\x01A"), ["name <0x1b>c, parameter 17 A"]),
        (
            message(0x06, b"BBB") + message(0x82, b"\x0b\x01\0"),
            ["message waiting", "no message waiting"],
        ),
        (MULTIPLE[:-1] + b"\0", [MULTIPLE_LINE + " (bad checksum)"]),
        (SINGLE[:-3], [SINGLE_LINE[:-2] + " (cut short, bad checksum)"]),
        (b"\x80\xff\x07\x01?" + SINGLE, [..., SINGLE_LINE]),
        (bytes(range(256)) + SEIZURE, []),
    ],
)
def test_parses_however_the_bytes_arrive(heard, lines):
    for chunks in ([heard], [bytes([byte]) for byte in heard]):
        got = list(caller_id_lines(chunks))
        for line, wanted in zip(got, lines, strict=True):
            assert line.endswith("bad checksum)") if wanted is ... else line == wanted


def call(peer, tmp_path, sent):
    """Ringing 30 dB above the data, which is in noise, and then speech; as 8 kHz mu-law."""
    words = "Hello, you have reached the test line. Please leave a message."
    subprocess.run([peer("espeak-ng"), "-w", tmp_path / "speech.wav", words], check=True)
    speech = voice_band(soxr.resample(*soundfile.read(tmp_path / "speech.wav"), 48_000))
    ring = np.clip(1.5 * np.sin(2 * np.pi * 20 * np.arange(48_000) / 48_000), -0.95, 0.95)
    levels = np.r_[character_levels(SEIZURE, lead=0, tail=0), character_levels(sent, lead=180)]
    line = np.concatenate([ring, np.zeros(12_000), 0.03 * fsk(levels), np.zeros(4800), speech / 2])
    line += np.random.default_rng(0).normal(0, 0.003, len(line))
    soundfile.write(tmp_path / "call.wav", soxr.resample(line, 48_000, 8000), 8000, "ULAW")
    return tmp_path / "call.wav"


@pytest.mark.parametrize("modem", ["bell202", "delay"])
def test_a_recorded_call_gives_the_message_whole(peer, markspace, tmp_path, modem):
    path = call(peer, tmp_path, MULTIPLE)
    done = markspace("decode", path, "--format", "callerid", "--modem", modem)
    assert done.stdout.decode() == MULTIPLE_LINE + "\n"
    assert MULTIPLE in markspace("decode", path, "--link", "async", "--modem", modem).stdout


def test_a_clipped_line_that_favours_mark(shared, markspace):
    done = markspace("decode", shared / "recordings/callerid_clipped.wav", "--format", "callerid")
    assert done.stdout == b"date 06/07 08:09, number 9987654321, name John Smith\n"


def assert_peers_read(peer, path, *, multiple):
    peer("sox")
    commands = [[peer("minimodem"), "--rx", "-q", "-f", path, "callerid"]]
    if multiple:  # it knows no other
        commands.append([peer("multimon-ng"), "-q", "-a", "CLIPFSK", "-t", "wav", path])
    for command in commands:
        said = subprocess.check_output(command).translate(None, b"-/: ")
        assert b"12211430" in said and b"2025550143" in said and (b"TESTLINE" in said) == multiple


@pytest.mark.parametrize("sent", [SINGLE, MULTIPLE], ids=["SDMF", "MDMF"])
def test_peers_read_the_same_calls_alike(peer, tmp_path, sent):
    assert_peers_read(peer, call(peer, tmp_path, sent), multiple=sent == MULTIPLE)


def test_peers_read_a_message_that_we_send(peer, markspace, tmp_path):
    timing = ["--link", "async", "--lead", 0.15, "--tail", 0.02]
    markspace("encode", *timing, "-o", tmp_path / "sent.wav", stdin=MULTIPLE)
    assert_peers_read(peer, tmp_path / "sent.wav", multiple=True)
