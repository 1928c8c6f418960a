"""`decode` with several files, channels and modes, and with nothing to find."""

import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from gateware.modes import MODES
from markspace import scout
from markspace.bench.interference import SENDERS
from markspace.bench.packets import fsk
from markspace.cli import _markspace
from markspace.spectrum import likely_modes, possible_modes
from sim.models import coded, psk
from sim.models.fsk import FskMode
from tests.markspace.cli.clients import read_until, running
from tests.support import SABM, afsk, hdlc_bits, nrzi, packet_audio, ui_frame

ONE, TWO, BOTH = (ui_frame(text) for text in (b"one", b"two", b"both"))
GAP = np.zeros(4800, np.int16)
HF = {"baud": 300, "mark": 1600, "space": 1800}


def nine_six(*frames):
    """G3RUH at 48 kHz."""
    line = [0] * 17
    for level in nrzi(hdlc_bits(*frames, lead=100)):
        line.append(level ^ line[-12] ^ line[-17])
    return np.convolve(np.repeat(line, 5) * 2 - 1, np.hanning(7) * 4000).astype(np.int16)


def side_by_side(*channels):
    longest = max(map(len, channels))
    return np.stack([np.pad(each, (0, longest - len(each))) for each in channels], axis=1)


@pytest.fixture
def decode(tmp_path):
    """In this process, which saves a start and an elaboration each time."""

    def run(audio, *options, form="hex"):
        soundfile.write(path := tmp_path / "in.wav", audio, 48_000)
        arguments = ["decode", "--format", form, *map(str, options), str(path)]
        done = CliRunner().invoke(_markspace, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        parse = {"hex": bytes.fromhex, "json": json.loads}.get(form, str)
        return list(map(parse, done.stdout.splitlines())), done.stderr

    return run


def test_json_gives_each_frames_time_and_levels(decode):
    first, second = packet_audio(ONE, peak=0.5), packet_audio(SABM, peak=0.05)
    spectrum = np.fft.rfft(second)
    spectrum *= 2 ** np.clip((np.fft.rfftfreq(len(second), 1 / 48_000) - 1200) / 1000, -1, 1.5)
    tilted = np.fft.irfft(spectrum, len(second)).astype(np.int16)
    (loud, quiet), _ = decode(np.concatenate([first, GAP, tilted]), "--details", form="json")
    assert loud["time"] == pytest.approx(len(first) / 48_000, abs=0.02)
    assert (loud["hex"], quiet["text"]) == (ONE.hex(), "N0CALL-2>N0CALL-1:(SABM cmd, p=1)")
    assert (loud["mode"], loud["framing"], loud["corrected"]) == ("afsk1200", "hdlc", 0)
    assert (loud["level"], loud["twist"]) == pytest.approx((-6, 0), abs=1.5)
    assert (quiet["level"], quiet["twist"]) == pytest.approx((-20, 6), abs=2)


def test_the_level_is_the_files_own_when_quiet_audio_is_turned_up(decode):
    (frame,), _ = decode(packet_audio(ONE, peak=0.002), form="json")
    assert frame["level"] == pytest.approx(-54, abs=1.5)


def test_every_channel_is_heard_and_a_frame_on_both_comes_once(decode):
    pause = np.zeros_like(packet_audio(ONE))
    left = np.concatenate([packet_audio(ONE), pause, packet_audio(BOTH, BOTH), packet_audio(TWO)])
    right = np.concatenate(
        [GAP[:999], pause, packet_audio(TWO), packet_audio(BOTH, BOTH, peak=0.1)]
    )
    assert decode(side_by_side(left, right))[0] == [ONE, TWO, BOTH, BOTH, TWO]
    assert decode(side_by_side(left, right), "--channel", 2)[0] == [TWO, BOTH, BOTH]
    assert "Only channel" in decode(side_by_side(left, right), form="raw")[1]


def test_a_livelier_signal_of_another_mode_hides_no_channel(decode):
    stereo = side_by_side(nine_six(*[ONE] * 20), packet_audio(TWO, BOTH, peak=0.05))
    assert decode(stereo)[0] == [TWO, BOTH]


def test_a_frame_that_is_too_long_is_reported(decode):
    frames, said = decode(packet_audio(ui_frame(bytes(2048)), ONE))
    assert frames == [ONE] and "1 frame heard but dropped as too long" in said


@pytest.mark.parametrize(
    ("audio", "words"),
    [
        (GAP, "is silent"),
        (np.random.default_rng(0).normal(0, 0.1, 48_000), "no packet signal"),
        (np.random.default_rng(0).normal(0, 2, 48_000).clip(-1, 1), "clips in 6"),
        (nine_six(*[ONE] * 20), "try --mode gfsk9600"),
        (packet_audio(ONE, TWO, lead=8, **HF), "try --mode afsk300"),
        (afsk(np.random.default_rng(0).integers(0, 2, 1200)), "--link async"),
    ],
    ids=["silence", "noise", "clipping", "9600 baud", "300 baud", "no frames"],
)
def test_with_nothing_found_it_says_what_it_saw(decode, audio, words):
    frames, said = decode(audio)
    assert not frames and words in said


def test_the_spectrum_rules_out_only_what_is_plainly_absent():
    def names(audio, rate=48_000):
        return {mode.name for mode in possible_modes(audio.astype(np.float32), rate)}

    noise, narrow = np.random.default_rng(0).normal(0, 1, 12_000), packet_audio(ONE, lead=1, **HF)
    assert names(GAP) == set() and {"gfsk9600", "afsk1200", "bpsk300"} <= names(noise)
    assert "afsk300" in names(narrow) and not {"afsk1200", "gfsk9600"} & names(narrow)
    assert "gfsk9600" not in names(noise, 8000)
    assert likely_modes(noise[:3].astype(np.float32), 1000) == []


def test_a_bad_file_among_several_costs_only_itself(markspace, tmp_path):
    soundfile.write(tmp_path / "a.flac", packet_audio(ONE), 48_000)
    packet_audio(TWO, rate=22_050).astype("<i2").tofile(tmp_path / "c.raw")
    names = ("a.flac", "b.wav", "c.raw")
    done = markspace("decode", "--format", "json", "--rate", 22_050, *names, cwd=tmp_path, status=1)
    frames = [(each["file"], each["hex"]) for each in map(json.loads, done.stdout.splitlines())]
    assert frames == [("a.flac", ONE.hex()), ("c.raw", TWO.hex())]
    assert b"cannot read b.wav" in done.stderr and b"1 of 3 files" in done.stderr


def test_raw_samples_without_a_rate_are_refused_at_once(markspace, tmp_path):
    (tmp_path / "x.raw").write_bytes(b"\xff" * 9600)
    assert b"give their --rate" in markspace("decode", tmp_path / "x.raw", status=1).stderr
    with running(sys.executable, "-m", "gateware", "decode", "-") as endless:
        endless.stdin.write(b"\xff" * 9600)
        read_until(endless.stdout, b"give their --rate")


def test_a_raw_pipe_gives_a_frame_before_it_ends():
    command = (sys.executable, "-m", "gateware", "decode", "--rate", 24_000, "-")
    with running(*command, stderr=subprocess.DEVNULL) as live:
        live.stdin.write(packet_audio(ONE, rate=24_000).astype("<i2").tobytes())
        read_until(live.stdout, b":one\n")


@pytest.mark.slow
def test_auto_finds_each_mode_of_a_recording(decode):
    audio = [
        nine_six(ONE),
        GAP,
        packet_audio(TWO),
        *[GAP] * 30,
        packet_audio(BOTH, **HF),
        nine_six(ONE),
    ]
    frames, said = decode(np.concatenate(audio), "--mode", "auto", form="json")
    assert [(bytes.fromhex(each["hex"]), each["mode"]) for each in frames] == [
        *((ONE, "gfsk9600"), (TWO, "afsk1200"), (BOTH, "afsk300"), (ONE, "gfsk9600"))
    ]
    assert "4 frames decoded: 2 in gfsk9600, 1 in afsk1200, 1 in afsk300" in said


def burst_in(name):
    """`ONE` in that mode, from the references."""
    mode, bits = MODES[name], coded.bits_of(coded.il2p(ONE) + b"UU", top_first=True)
    if mode.modem == "bell202":
        return fsk(SENDERS[mode.framing](ONE))
    if mode.modem in ("g3ruh", "c4fsk"):
        sender = FskMode(mode.modem, mode.baud)
        return sender.modulate([*sender.opening(200), *bits])
    sender = next(each for each in psk.MODES if str(each) == name)
    return sender.modulate([*coded.bits_of(coded.IL2P_SYNC, top_first=True), *bits])


@pytest.mark.slow
def test_auto_finds_coded_psk_and_four_level_modes(decode):
    names = ["afsk1200-fx25", "bpsk300", "c4fsk9600", "qpsk3600", "gfsk9600-il2pc"]
    audio = np.concatenate([np.pad(burst_in(name) / 2, 9600) for name in names])
    audio += np.random.default_rng(0).normal(0, 0.01, len(audio))
    frames, _ = decode(audio, "--mode", "auto", form="json")
    assert [(each["hex"], each["mode"]) for each in frames] == [(ONE.hex(), name) for name in names]


@pytest.mark.slow
def test_auto_finds_a_mode_that_starts_late_in_a_pipe(markspace):
    audio = np.concatenate([packet_audio(ONE), *[GAP] * 120, packet_audio(TWO, **HF)])
    command = ("decode", "--mode", "auto", "--format", "json", "--rate", 48_000, "-")
    first, second = map(json.loads, markspace(*command, stdin=audio.tobytes()).stdout.splitlines())
    assert (first["mode"], second["mode"], second["hex"]) == ("afsk1200", "afsk300", TWO.hex())
    assert second["time"] == pytest.approx(len(audio) / 48_000, abs=0.1)


@pytest.mark.slow
def test_auto_tries_a_mode_that_shows_no_sign(decode, monkeypatch):
    monkeypatch.setattr(scout, "signs_of_modes", lambda audio, rate: {})
    monkeypatch.setattr(scout, "possible_modes", lambda audio, rate: [MODES["afsk300"]])
    assert decode(packet_audio(TWO, **HF), "--mode", "auto")[0] == [TWO]


@pytest.mark.slow
def test_json_gives_the_framing_and_the_corrections(decode):
    bits = coded.bits_of(
        b"\x55" * 30 + b"\xf1\x5e\x48" + coded.il2p(ONE) + bytes(4), top_first=True
    )
    bits[8 * 52] ^= 1
    (frame,), said = decode(afsk(bits), "--mode", "auto", form="json")
    assert "1 byte corrected, in 1 frame" in said
    assert (frame["mode"], frame["framing"], frame["corrected"]) == (
        "afsk1200-il2pc",
        "il2p-crc",
        1,
    )
    assert frame["level"] == pytest.approx(-6, abs=1.5)
