"""Real programs against the virtual board, all on loopback."""

import os
import socket
import subprocess
import time

import numpy as np
import pytest
import serial
import soundfile

from markspace.kiss import kiss_frame
from tests.markspace.cli.clients import read_until, running
from tests.support import SABM, line_bits_in, packet_audio, stuffed, ui_frame


def test_kissutil_exchanges_frames_between_two_boards(peer, serve):
    kissutil = peer("kissutil")
    server = serve("--link", "kiss", "--pair", "--snr", 20)
    tcp_port = server.urls[0].rpartition(":")[2]
    with (
        running("stdbuf", "-o0", kissutil, "-h", "127.0.0.1", "-p", tcp_port) as near,
        running("stdbuf", "-o0", kissutil, "-p", server.terminals[1], "-s", 115_200) as far,
    ):
        time.sleep(2)  # it opens its port in a thread, and says nothing when it has
        for sender, hearer, line in [
            (near, far, b"N0CALL-1>APRS,WIDE1-1:over TCP"),
            (far, near, b"N0CALL-2>APRS:over the terminal"),
        ]:
            sender.stdin.write(b"d 10\n" + line + b"\n")
            read_until(hearer.stdout, b"[0] " + line)
    server.stop()


def test_trento_typing_test_with_tio(peer, serve, tmp_path):
    tio = peer("tio")
    server = serve("--modem", "trento", "--loop", "--pty", tmp_path / "board")
    keyboard, terminal = os.openpty()
    command = [tio, "-b", 9600, "-o", 20, tmp_path / "board"]
    with (
        running(*command, stdin=terminal, stdout=terminal, env={"HOME": str(tmp_path)}),
        open(keyboard, "r+b", buffering=0) as console,
    ):
        read_until(console, b"Connected")
        console.write(b"prova prova prova")
        read_until(console, b"prova prova prova")
    os.close(terminal)
    server.stop()
    assert not (tmp_path / "board").is_symlink()


def test_clients_come_and_go(serve):
    server = serve("--loop")
    assert server.urls[0].startswith("socket://127.0.0.1:")
    for turn, name in enumerate([server.urls[0], server.terminals[0]] * 2):
        with serial.serial_for_url(name) as port:
            port.write(text := bytes([turn]) + b"\xff\r\n\x03\x11\x13")
            assert read_until(port, text) == text
    server.stop()


def test_audio_file_in_and_out(serve, tmp_path):
    soundfile.write(tmp_path / "in.flac", packet_audio(SABM, rate=44_100), 44_100)
    files = ["--audio-in", tmp_path / "in.flac", "--audio-out", tmp_path / "out.wav"]
    server = serve("--link", "kiss", *files)
    with serial.serial_for_url(server.urls[0]) as port:
        assert read_until(port, kiss_frame(SABM)) == kiss_frame(SABM)
        port.write(kiss_frame(b"id" + ui_frame(b"reply"), 0x0C))
        read_until(port, kiss_frame(b"id", 0x0C))
    server.stop()
    audio, _ = soundfile.read(tmp_path / "out.wav", dtype="int16")
    assert stuffed(ui_frame(b"reply")) in line_bits_in(audio)[0]


def test_raw_pipes_in_and_out(serve):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    server = serve("--audio-in", "-", "--audio-out", "-", "--rate", 16_000, **pipes)
    with serial.serial_for_url(server.urls[0]) as port:
        server.process.stdout.read(640)
        server.process.stdin.write(np.pad(packet_audio(ui_frame(b"piped"), rate=16_000), 4000))
        assert read_until(port, b"piped") == b"piped"
        port.write(b"x")
        samples = b""
        while np.count_nonzero(np.frombuffer(samples[: len(samples) & ~1], "<i2")) < 4000:
            samples += server.process.stdout.read(640)
    assert np.frombuffer(samples[: len(samples) & ~1], "<i2").max() == pytest.approx(
        22_937, rel=0.1
    )


def test_port_in_use_gets_one_line(markspace):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = markspace("serve", "--tcp", taken.getsockname()[1], status=1)
    assert done.stderr.endswith(b"it is in use; choose another with --tcp\n")
