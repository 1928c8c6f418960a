"""`--link voice`: against sox and the textbook's MSK, and what may key the radio."""

import io
import subprocess
import wave
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

from gateware.coding.cvsd import CvsdDecoder
from gateware.core import Core
from gateware.design import Design
from gateware.top import Top
from markspace.bench.voice import MSK, bits_of, keyed_board, signal_of, sinad, speech_of, tone
from platforms import BOARDS
from platforms.board_top import BoardTop
from sim.board.handset import HandsetBench
from sim.board.line import descramble
from sim.board.voice import VoiceSimulation
from sim.models import msk
from tests.support import stepped

RATE = msk.RATE
G3RUH = Design(link="voice", modem="g3ruh", baud=16_000, key_limit=0.3)
OPTIONS = ("--link", "voice", "--modem", "msk")


def level_db(samples):
    """Of a tone's peak, against full scale."""
    return 20 * np.log10(np.sqrt(2) * np.std(samples) / 2**15 + 1e-9)


def in_band(samples):
    return signal.resample_poly(np.ravel(samples) * 1.0, 1, 30)[400:-400]


def test_a_tone_comes_back_clean_and_as_loud():
    heard = VoiceSimulation(MSK).hear(keyed_board(MSK).speak(tone(0.4, RATE)))
    assert sinad(heard[RATE // 20 :], RATE) > 29
    assert level_db(in_band(heard)) == pytest.approx(-20, abs=0.5)


def test_g3ruh_carries_it_either_way_up():
    board = keyed_board(G3RUH)
    sent = board.speak(tone(0.25, board.sample_rate))
    for polarity in (1, -1):
        heard = VoiceSimulation(G3RUH).hear(polarity * sent)
        assert sinad(heard[board.sample_rate // 20 :], board.sample_rate) > 13


@pytest.fixture
def sox(peer):
    def convert(given, source, target):
        formats = (f"-t {kind} -r {rate} -c 1 -".split() for kind, rate in (source, target))
        command = [peer("sox"), "-D", *next(formats), *next(formats)]
        return subprocess.run(command, input=given, capture_output=True, check=True).stdout

    return convert


def lopsided():
    """Its peaks are higher above than below, which shows an inversion."""
    phase = 2 * np.pi * 400 / RATE * np.arange(RATE // 4)
    return np.rint(2000 * (np.cos(phase) + np.cos(2 * phase))).astype("<i2")


def check_codec(carry):
    heard = carry(tone(0.4, RATE))
    assert sinad(heard[RATE // 20 :], RATE) > 28
    assert level_db(in_band(heard)) == pytest.approx(-20, abs=3)
    assert np.mean(in_band(carry(lopsided())) ** 3) > 0.3 * np.mean(lopsided() ** 3.0)


def test_sox_decodes_the_bits_on_the_air(sox):
    def carry(speech):
        sent = msk.from_samples(keyed_board(MSK).speak(speech))
        bits = descramble(msk.demodulate(sent), tap=5)[64:]
        cvu = np.packbits(bits, bitorder="little").tobytes()
        return np.frombuffer(sox(cvu, ("cvu", 56_000), ("s16", RATE)), "<i2")

    check_codec(carry)


def test_decodes_the_bits_of_sox(sox):
    def carry(speech):
        cvu = sox(speech.tobytes(), ("s16", RATE), ("cvu", 56_000))
        return speech_of(np.unpackbits(np.frombuffer(cvu, np.uint8), bitorder="little"))

    check_codec(carry)


def test_the_tone_stands_above_the_noise_of_a_tenth_of_the_bits_wrong():
    bits = bits_of(tone(0.5, RATE))
    wrong = np.random.default_rng(0).random(len(bits)) < 0.1
    assert 4 < sinad(speech_of(bits ^ wrong), RATE) < 12


def test_silence_and_a_steady_offset_are_sent_as_silence():
    heard = speech_of(bits_of(np.full(RATE // 4, 9000)))
    assert level_db(in_band(heard)[400:]) < -60


def test_the_decoder_saturates_and_recovers():
    levels = stepped(CvsdDecoder(baud=16_000), i=[1] * 300 + [0] * 300 + [1, 0] * 300)
    assert (np.diff(levels[:300]) >= 0).all() and (np.diff(levels[300:600]) <= 0).all()
    assert (levels[299], levels[599]) == (32_767, -32_768) and abs(levels[-20:]).max() < 60


def test_the_speaker_is_silent_without_a_carrier():
    rng, board = np.random.default_rng(0), VoiceSimulation(MSK)

    def noise(size):
        return rng.normal(0, size, (RATE // 2, 2)).clip(-32_767, 32_767)

    whistle = msk.to_samples(np.exp(0.1j * np.arange(RATE // 10)))
    for audio in (noise(0), noise(30), noise(9000), whistle):
        assert not board.hear(audio).any()
    assert board.hear(msk.to_samples(signal_of(bits_of(tone(0.05, RATE))))).std() > 1000
    assert not board.hear(noise(3000))[RATE // 200 :].any()
    for size in (0, 30, 9000):
        assert not VoiceSimulation(G3RUH).hear(noise(size)).any()


class Switch:
    """The talk pin of a board with a key limit of 0.3 s."""

    def __init__(self):
        self.board = VoiceSimulation(G3RUH)

    def hold(self, talk, seconds):
        """The seconds of that for which the radio was keyed. Only then may there be a signal."""
        keyed = []
        for _ in range(round(seconds * 1000)):
            was_keyed = self.board.simulation.get("ptt")
            sent = self.board.speak(np.full(self.board.sample_rate // 1000, 5000), talk=talk)
            keyed.append(self.board.simulation.get("ptt"))
            assert was_keyed or keyed[-1] or not sent.any()
        return sum(keyed) / 1000


def test_ptt_follows_the_switch():
    switch = Switch()
    assert switch.hold(False, 0.05) == 0
    for _ in range(2):
        assert switch.hold(True, 0.1) == pytest.approx(0.075, abs=0.002)
        assert switch.hold(False, 0.001) + switch.hold(True, 0.05) == pytest.approx(0.051)
        assert switch.hold(False, 0.02) < 0.005


def test_a_pin_that_is_stuck_from_power_up_or_a_reset_keys_nothing():
    switch = Switch()
    for _ in range(2):
        assert switch.hold(True, 0.2) + switch.hold(False, 0.01) + switch.hold(True, 0.1) == 0
        assert switch.hold(False, 0.03) == 0 and switch.hold(True, 0.05) > 0
        for level in (1, 0):
            switch.board.simulation.set("reset", level)
            switch.board.simulation.run(2)
        assert not switch.board.simulation.get("ptt")


@pytest.mark.parametrize(("high", "low"), [(10, 10), (8, 8), (19, 1), (1, 1), (20, 40)])
def test_hum_or_spikes_on_an_open_pin_key_nothing(high, low):
    switch = Switch()
    switch.hold(False, 0.05)
    assert not any(
        switch.hold(True, high / 1000) + switch.hold(False, low / 1000) for _ in range(9)
    )


def test_the_host_keys_nothing():
    switch = Switch()
    switch.board.simulation.send("from_host", bytes(range(256)) * 4)
    assert switch.hold(False, 0.1) == 0 and not switch.board.simulation.queued("from_host")


def test_after_the_watchdog_the_switch_must_be_pressed_again():
    switch = Switch()
    switch.hold(False, 0.05)
    assert switch.hold(True, 3) == pytest.approx(0.3, abs=0.002)
    assert switch.hold(False, 0.05) == 0 and switch.hold(True, 0.1) > 0.07


def test_encode_tells_when_the_watchdog_cuts_in():
    with pytest.raises(ValueError, match=r"after 0\.3 s; give a longer --key-limit"):
        list(VoiceSimulation(G3RUH).encode([np.zeros(40_000)]))


@pytest.mark.parametrize(
    "options", [{}, {"modem": "g3ruh"}, {"modem": "msk", "baud": 9600}, {"modem": "qpsk"}]
)
def test_a_slow_modem_is_refused(options):
    with pytest.raises(ValueError, match="use --modem msk or g3ruh, at --baud 16000 or more"):
        Core(Design(link="voice", **options))


def test_an_open_talk_pin_is_pulled_to_not_pressed_on_every_board():
    tops = [Top(each, clock_hz=12e6) for each in (G3RUH, replace(MSK, frontend="parallel"))]
    names = ["icebreaker", "ulx3s", "icebreaker-bitsy", "icesugar", "upduino-v3"]
    for top, boards in zip(tops, (names, names[:2]), strict=True):
        for board in map(BOARDS.get, boards):
            talk = BoardTop(top, board).placed["talk"]
            assert talk.invert and talk.package not in board.wired
            assert talk.attrs in ({"PULLUP": 1}, {"PULLMODE": "UP"})


@pytest.mark.slow
def test_encode_and_decode_carry_a_file(markspace, tmp_path):
    speech, sent = io.BytesIO(), tmp_path / "iq.wav"
    stereo = np.column_stack([np.zeros(22_050, np.int16), tone(0.5, 44_100)])
    soundfile.write(speech, stereo, 44_100, format="FLAC")
    markspace("encode", *OPTIONS, "-o", sent, stdin=speech.getvalue())
    with wave.open(io.BytesIO(markspace("decode", *OPTIONS, sent).stdout)) as file:
        assert file.getnframes() / 8000 == pytest.approx(soundfile.info(sent).duration, abs=0.001)
        heard = np.frombuffer(file.readframes(file.getnframes()), "<i2")
    assert sinad(heard[1200:4400], 8000) > 28
    assert np.ptp(np.flatnonzero(abs(heard) > 1500)) / 8000 == pytest.approx(0.5, abs=0.005)

    sent.write_bytes(sent.read_bytes()[:400_000])
    said = markspace("decode", *OPTIONS, sent, "-o", tmp_path / "part.wav", status=1).stderr
    assert b"cut off" in said and abs(soundfile.read(tmp_path / "part.wav")[0]).max() > 0.09
    said = markspace("encode", *OPTIONS, "-o", tmp_path / "no.wav", stdin=b"Hello", status=1).stderr
    assert b"is not audio" in said and not (tmp_path / "no.wav").exists()


@pytest.mark.slow
def test_a_board_carries_a_tone_from_its_microphone_to_its_speaker():
    bench = HandsetBench(replace(MSK, frontend="parallel", full_duplex=True))
    assert level_db(bench.run(tone(0.04, 48_000), wired=1)[500:]) < -80
    heard = bench.run(tone(0.25, 48_000), talk=1)[2400:]
    assert bench.simulation.get("ptt") and sinad(heard, 48_000) > 28
    assert level_db(heard) == pytest.approx(-20, abs=1)
    assert level_db(bench.run(tone(0.03, 48_000, hertz=12_000))[500:]) < -50
    assert level_db(bench.run(tone(0.03, 48_000), talk=0)[500:]) < -80
    assert not bench.simulation.get("ptt")
    # The button's loop needs no wire, and keeps the radio off.
    heard = bench.run(tone(0.1, 48_000), talk=1, button=1, wired=0)[2400:]
    assert level_db(heard) > -21 and not bench.simulation.get("ptt")


@pytest.mark.slow
def test_builds_for_the_icebreaker(built):
    _, report = built("icebreaker", "--link voice --modem msk --frontend parallel")
    assert report["logic_cells"] < 4700
