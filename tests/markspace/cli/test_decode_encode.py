"""`decode` and `encode` as a user runs them, against recordings and other people's modems."""

import random
import re
import subprocess

import pytest
import soundfile

from markspace.kiss import kiss_frame
from tests.support import SABM, packet_audio, ui_frame

TEXT = b"The quick brown fox"


@pytest.fixture(scope="module")
def encoded(markspace, tmp_path_factory):
    path = tmp_path_factory.mktemp("encoded") / "fox.wav"
    done = markspace("encode", "-o", path, stdin=TEXT)
    assert done.stdout == b"" and b"s of audio written" in done.stderr
    return path


def test_dire_wolf_reads_what_encode_writes(peer, encoded):
    assert b"NOCALL>CQ:" + TEXT in subprocess.check_output([peer("atest"), encoded])


def test_multimon_reads_what_encode_writes(peer, encoded):
    peer("sox")
    said = subprocess.check_output(
        [peer("multimon-ng"), "-q", "-a", "AFSK1200", "-t", "wav", encoded]
    )
    assert b"fm NOCALL-0 to CQ-0 UI" in said and TEXT in said


def test_decode_reads_what_dire_wolf_writes(peer, markspace, tmp_path):
    line = b"N0CALL-7>APRS,WIDE1-1*,WIDE2-1:>status<0x1b>"
    (tmp_path / "in.txt").write_bytes(line)
    command = [peer("gen_packets"), "-o", tmp_path / "in.wav", tmp_path / "in.txt"]
    subprocess.run(command, check=True, capture_output=True)
    done = markspace("decode", tmp_path / "in.wav")
    assert (done.stdout, done.stderr[-16:]) == (line + b"\n", b"1 frame decoded\n")


def test_any_bytes_pass_from_pipe_to_pipe(markspace):
    text = bytes(range(256)) + b"and a second frame"
    audio = markspace("encode", "-o", "-", "--rate", 22_050, stdin=text).stdout
    assert markspace("decode", "-", "--format", "raw", stdin=audio).stdout == text


def test_raw_kiss_is_what_the_host_would_get(markspace, tmp_path):
    soundfile.write(tmp_path / "in.flac", packet_audio(SABM + b"\xc0"), 48_000)
    piped = (tmp_path / "in.flac").read_bytes()
    done = markspace("decode", "-", "--link", "kiss", "--format", "raw", stdin=piped)
    assert done.stdout == kiss_frame(SABM + b"\xc0")


@pytest.mark.slow
def test_encode_waits_for_a_queue_far_shorter_than_its_input(markspace):
    text, design = random.Random(0).randbytes(3000), ["--buffer", 512, "--call", "N0CALL-1"]
    audio = markspace("encode", "-o", "-", *design, stdin=text).stdout
    assert markspace("decode", "-", "--format", "raw", stdin=audio).stdout == text


def test_cut_off_file_gets_one_line_after_its_frames(markspace, tmp_path):
    soundfile.write(path := tmp_path / "cut.wav", packet_audio(ui_frame(b"a"), bytes(99)), 48_000)
    path.write_bytes(path.read_bytes()[:-20_000])
    done = markspace("decode", path, "--format", "hex", status=1)
    assert done.stdout.decode() == ui_frame(b"a").hex() + "\n"
    assert re.fullmatch(
        rb"error: \S+ is cut off or damaged after \S+ s", done.stderr.splitlines()[-1]
    )


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("decode missing.wav", "cannot read missing.wav"),
        ("decode -", "standard input is empty"),
        ("decode - --modem nonesuch", "'nonesuch' is not one of 'bell202'"),
        ("encode -o out.wav --baud nan", "--baud must be from"),
        ("encode -o out.wav --link bits", "works through pins of its own"),
        ("encode -o out.wav", "held nothing"),
    ],
)
def test_mistake_gets_one_line_and_no_file(markspace, tmp_path, arguments, complaint):
    status = 2 if "nonesuch" in arguments else 1
    done = markspace(*arguments.split(), cwd=tmp_path, status=status)
    (line,) = (line for line in done.stderr.decode().splitlines() if "Compiling" not in line)
    assert line.startswith("error: ") and complaint in line
    assert done.stdout == b"" and not list(tmp_path.iterdir())


@pytest.mark.parametrize("channel", [(), ("--channel", 2)], ids=["clipped", "quiet"])
def test_reads_the_original_trento_hardware(markspace, shared, channel):
    done = markspace(
        "decode", shared / "recordings/trento_original.wav", "--modem", "trento", *channel
    )
    assert done.stdout == b"prova prova prova prova prova prova\x0c\r\x0c\r"


def test_trento_needs_no_pause_between_characters(markspace):
    audio = markspace("encode", "-o", "-", "--modem", "trento", stdin=bytes(range(256))).stdout
    assert markspace("decode", "-", "--modem", "trento", stdin=audio).stdout == bytes(range(256))
