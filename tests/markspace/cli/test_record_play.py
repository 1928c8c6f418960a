"""`record` and `play` against a virtual sound card."""

import os

import numpy as np
import soundfile

NOISE = np.random.default_rng(0).integers(1, 20_000, 20_000).astype(np.int16)


def test_record(serve, markspace, tmp_path):
    soundfile.write(tmp_path / "in.wav", NOISE, 48_000)
    server = serve("--link", "audio", "--audio-in", tmp_path / "in.wav")
    done = markspace(
        "record", "--port", server.urls[0], "-o", tmp_path / "out.wav", "--seconds", 1.5
    )
    assert b"1.50 s recorded at 48000 Hz" in done.stderr and b"0 samples lost" in done.stderr
    recorded, _ = soundfile.read(tmp_path / "out.wav", dtype="int16")
    assert np.array_equal(np.trim_zeros(recorded), NOISE)


def test_play(serve, markspace, tmp_path):
    soundfile.write(tmp_path / "in.wav", NOISE, 48_000)
    server = serve("--link", "audio", "--audio-out", tmp_path / "out.wav")
    markspace("play", tmp_path / "in.wav", "--port", server.terminals[0])
    server.stop()
    played, _ = soundfile.read(tmp_path / "out.wav", dtype="int16")
    # A busy machine may starve the board for a moment, which only puts in silence.
    assert np.array_equal(played[played != 0], NOISE)


def test_port_with_no_sound_card_gets_one_line_and_no_file(markspace, tmp_path):
    master, slave = os.openpty()
    done = markspace("record", "--port", os.ttyname(slave), "-o", tmp_path / "out.wav", status=1)
    os.close(master)
    os.close(slave)
    assert b"built with --link audio" in done.stderr and not list(tmp_path.iterdir())
