"""`--link async`, with both of its modems."""

import random
import subprocess

import numpy as np
import pytest
import soundfile

from gateware.design import Design
from markspace.bench.characters import character_errors, character_levels, minimodem
from markspace.bench.noise import NOISES
from markspace.bench.packets import bursts, fsk
from sim.board.core import CoreSimulation
from sim.board.pins import PinBench
from sim.models.channels import RATE, at_level, white_noise
from tests.gateware.links.station import Station
from tests.support import afsk, levels_in

EVERY_BYTE = bytes(range(256))
both_modems = pytest.mark.parametrize("modem", ["bell202", "delay"])


def decode(samples, **options):
    board = CoreSimulation(Design(link="async", **options))
    return b"".join(part.host_bytes for part in board.decode([samples])), board


@both_modems
def test_minimodem_and_we_read_each_other(peer, markspace, tmp_path, modem):
    design, path = ["--link", "async", "--modem", modem], tmp_path / "audio.wav"
    markspace("encode", "-o", path, *design, stdin=EVERY_BYTE)
    program = [peer("minimodem"), "-q", "-f", path, "1200"]
    assert subprocess.check_output([*program, "--rx"]) == EVERY_BYTE
    subprocess.run([*program, "--tx"], input=EVERY_BYTE, check=True)
    assert markspace("decode", path, *design).stdout == EVERY_BYTE


@both_modems
def test_short_bursts_give_every_byte_and_no_others(modem):
    rng = np.random.default_rng(0)
    messages = [rng.bytes(8) for _ in range(20)]
    audio = bursts(rng, (fsk(character_levels(message)) for message in messages))
    for samples in (at_level(audio), at_level(white_noise(rng, audio, 20), -20)):
        assert decode(samples, modem=modem)[0] == b"".join(messages)


@pytest.mark.slow
@both_modems
def test_400_bursts_with_a_short_lead(modem):
    rng = np.random.default_rng(1)
    messages = [rng.bytes(8) for _ in range(400)]
    audio = bursts(rng, (fsk(character_levels(message, lead=8, tail=2)) for message in messages))
    assert decode(at_level(white_noise(rng, audio, 30)), modem=modem)[0] == b"".join(messages)


@both_modems
def test_noise_and_silence_give_no_bytes(modem):
    rng = np.random.default_rng(0)
    noises = [at_level(noise(rng, RATE)) for noise in NOISES.values()]
    assert decode(np.concatenate([*noises, np.zeros(RATE // 2)]), modem=modem)[0] == b""


@both_modems
def test_fewer_errors_than_minimodem_in_noise(peer, modem):
    peer("minimodem")
    rng = np.random.default_rng(0)
    message = rng.bytes(400)
    samples = at_level(white_noise(rng, bursts(rng, [fsk(character_levels(message))]), 10))
    (theirs,) = minimodem().values()
    ours = character_errors(message, decode(samples, modem=modem)[0])
    assert ours < character_errors(message, theirs(samples))


SEVEN_E_TWO = {"data_bits": 7, "parity": "even", "stop_bits": 2}
TIMED = {"modem": "delay", "lead": 0.01, "tail": 0.005, "key_limit": 0.5, **SEVEN_E_TWO}


def test_sends_the_format_with_its_lead_and_tail():
    station = Station(Design(link="async", **TIMED))
    station.write(b"Az\x7f\0")
    station.finish()
    (levels,) = levels_in(station.audio)
    assert levels == character_levels(b"Az\x7f\0", lead=12, tail=6, **SEVEN_E_TWO).tolist()
    assert len(station.key_downs) == 1 and not station.ptt[-1]


RTTY = "--link async --baud 45.45 --mark 1585 --space 1415 --data-bits 5 --stop-bits 1.5"


def test_minimodem_and_we_read_each_others_rtty(peer, markspace, tmp_path):
    text, path = b"RYRYRY THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG", tmp_path / "audio.wav"
    program = [peer("minimodem"), "-q", "-f", path, "rtty"]
    subprocess.run([*program, "--tx"], input=text, check=True)
    codes = markspace("decode", path, *RTTY.split()).stdout
    assert len(codes) == 1 + len(text)  # it begins with a shift to letters
    markspace("encode", "-o", path, *RTTY.split(), stdin=codes)
    assert subprocess.check_output([*program, "--rx"]) == text
    sounding = np.flatnonzero(soundfile.read(path)[0])
    assert np.ptp(sounding) / RATE * 45.45 == pytest.approx(24 + 7.5 * len(codes) + 4, abs=0.1)


def test_stop_bits_come_in_halves():
    with pytest.raises(ValueError, match=r"such as 1, 1\.5 or 2, not 1\.2"):
        CoreSimulation(Design(link="async", stop_bits=1.2))


@pytest.mark.slow
def test_a_wide_shift_gives_no_bytes_from_noise():
    rng = np.random.default_rng(0)
    noises = [at_level(noise(rng, 4 * RATE)) for noise in NOISES.values()]
    levels = character_levels(b"wide", lead=2, tail=2)
    audio = np.concatenate([*noises, np.zeros(999), afsk(levels, baud=300)])
    assert decode(audio, baud=300)[0] == b"wide"


def test_a_long_queue_is_split_between_characters():
    text = bytes(random.Random(0).choices(range(128), k=120))
    station = Station(Design(link="async", **TIMED))
    station.write(text)
    station.finish()
    assert len(station.key_downs) == 3 and np.diff(station.key_downs).max() < 0.5
    assert decode(station.audio, **TIMED)[0] == text


def test_parity_and_framing_errors_are_counted_and_dropped():
    levels = character_levels(b"0123456789", **SEVEN_E_TWO)
    levels[24 + 11 * 3 + 8] ^= 1  # the parity bit of "3"
    levels[24 + 11 * 6 + 9] = 0  # the first stop bit of "6"
    text, board = decode(at_level(fsk(levels)), **TIMED)
    assert text == b"01245789"
    assert (board["parity_errors"], board["framing_errors"]) == (1, 1)


def test_waits_for_the_far_carrier():
    station, far = Station(Design(link="async")), at_level(fsk(character_levels(bytes(range(40)))))
    station.run(hear=far[:4800])
    station.write(b"mine")
    station.run(hear=np.r_[far[4800:], np.zeros(9600)])
    assert station.key_downs[0][0] >= len(far) / RATE
    assert station.host_bytes() == bytes(range(40))


@both_modems
def test_at_the_pins(modem):
    bench = PinBench(Design(link="async", modem=modem, full_duplex=True), wired=True)
    bench.write(b"\0\xffpins")
    bench.run(0.11)
    assert bench.read() == b"\0\xffpins" and not bench["ptt"]
