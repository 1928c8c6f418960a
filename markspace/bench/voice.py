"""The voice link: the quality of a tone, and speech through bit errors and noise."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from gateware.design import Design
from gateware.errors import UserError
from sim.audio.conditioning import to_samples
from sim.board.handset import HandsetBench
from sim.board.line import scramble
from sim.board.voice import VoiceSimulation
from sim.models import msk
from sim.models.channels import RATE, Audio

from .report import Report

__all__ = ["run"]

MSK = Design(link="voice", modem="msk")
TONE = 804  # Hz

_BAND = (300, 3400)
_SPEECH, _SPEECH_RATE = Path("/usr/share/codec2/raw/hts.raw"), 8000
_SPEECH_DBFS = -23  # RMS, which is that of the test tone
_LEVELS = (-40, -30, -20, -10)
_LEAD = 0.02  # seconds in which a receiver locks


def run(report: Report) -> None:
    """Digital voice: SINAD at each rate, and how well speech bears bit errors and noise."""
    designs = {
        "`msk`, 56,000": MSK,
        "`g3ruh`, 32,000": replace(MSK, modem="g3ruh", baud=32_000),
        "`g3ruh`, 19,200": replace(MSK, modem="g3ruh", baud=19_200),
        "`g3ruh`, 16,000": replace(MSK, modem="g3ruh", baud=16_000),
    }
    rows = [[name, *(_in_core(each, level) for level in _LEVELS)] for name, each in designs.items()]
    rows.append(["`msk`, 56,000, at the pins", *map(_at_pins, _LEVELS)])
    report.table(f"SINAD in dB at {TONE} Hz", ["", *(f"{db} dBFS" for db in _LEVELS)], rows)

    if not _SPEECH.exists():
        raise UserError("the voice suite takes its speech from Debian's codec2-examples")
    speech = np.fromfile(_SPEECH, "<i2")[: report.frames * 3 * _SPEECH_RATE // 5].astype(float)
    speech *= 10 ** (_SPEECH_DBFS / 20) / speech.std()
    rng = np.random.default_rng(report.seed)
    columns = ["Wrong bits (%)", "SINAD (dB)", "STOI", "As in white noise at (dB)"]
    report.table("Errors in the CVSD bits", columns, _through_errors(rng, speech))
    columns = ["Eb/N0 (dB)", "Wrong bits (%)", "Time with a carrier (%)", "STOI"]
    report.table("Noise on the channel", columns, _through_noise(rng, speech))


def tone(seconds: float, rate: float, dbfs: float = -20, hertz: float = TONE) -> NDArray[np.int16]:
    return to_samples(
        10 ** (dbfs / 20) * np.sin(2 * np.pi * hertz / rate * np.arange(round(seconds * rate)))
    )


def sinad(samples: ArrayLike, rate: float) -> float:
    """In dB: all the power from 300 to 3400 Hz, over what is left there without the `TONE`."""
    hertz, power = signal.periodogram(np.ravel(samples) * 1.0, rate, "blackmanharris")
    in_band = (hertz >= _BAND[0]) & (hertz <= _BAND[1])
    notched = abs(hertz - TONE) > 4.5 * hertz[1]  # the window's main lobe
    return float(10 * np.log10(power[in_band].sum() / power[in_band & notched].sum()))


def keyed_board(design: Design) -> VoiceSimulation:
    """One that is already sending."""
    board = VoiceSimulation(design)
    for talk in (False, True):
        board.speak(np.zeros(board.sample_rate // 20), talk=talk)
    return board


def bits_of(speech: ArrayLike) -> NDArray[np.int64]:
    """What the gateware codes it as, at 56,000 baud."""
    board = keyed_board(MSK)
    board.speak(speech)
    return board.bits


def signal_of(bits: ArrayLike) -> msk.Signal:
    """The textbook's MSK for these CVSD bits, after some that stand for silence."""
    lead = np.arange(round(_LEAD * msk.BAUD)) % 2
    return msk.modulate(scramble(np.r_[1, lead, bits], tap=MSK.scrambler_tap))


def speech_of(bits: ArrayLike) -> NDArray[np.int16]:
    """What the gateware makes of them, at `msk.RATE`."""
    return VoiceSimulation(MSK).hear(msk.to_samples(signal_of(bits)))[round(_LEAD * msk.RATE) :, 0]


def _in_core(design: Design, dbfs: float) -> float:
    board = keyed_board(design)
    heard = VoiceSimulation(design).hear(board.speak(tone(1.1, board.sample_rate, dbfs)))
    return sinad(heard[-board.sample_rate :], board.sample_rate)


def _at_pins(dbfs: float) -> float:
    bench = HandsetBench(replace(MSK, frontend="parallel", full_duplex=True))
    bench.run(np.zeros(RATE // 30), wired=1)
    return sinad(bench.run(tone(0.55, RATE, dbfs), talk=1)[-RATE // 2 :], RATE)


def _intelligibility(speech: Audio, heard: ArrayLike, rate: float = msk.RATE) -> float:
    from pystoi import stoi  # only this suite needs it

    narrow = soxr.resample(np.ravel(heard) * 1.0, rate, _SPEECH_RATE)
    return float(stoi(speech, np.pad(narrow, (0, len(speech)))[: len(speech)], _SPEECH_RATE))


def _through_errors(rng: np.random.Generator, speech: Audio) -> Iterator[list[object]]:
    spoken = bits_of(to_samples(soxr.resample(speech, _SPEECH_RATE, msk.RATE)))
    steady = bits_of(tone(2, msk.RATE))
    noise, ratios = rng.normal(0, speech.std(), len(speech)), np.arange(-25, 50, 3)
    scores = [_intelligibility(speech, speech + noise / 10 ** (db / 20), 8000) for db in ratios]
    for percent in (0, 1, 3, 10, 15, 20, 30, 50):
        heard_tone, heard = (
            speech_of(bits ^ (rng.random(len(bits)) < percent / 100)) for bits in (steady, spoken)
        )
        score = _intelligibility(speech, heard)
        like = round(np.interp(score, scores, ratios))
        yield [percent, sinad(heard_tone, msk.RATE), f"{score:.2f}", like]


def _through_noise(rng: np.random.Generator, speech: Audio) -> Iterator[list[object]]:
    board, lead = keyed_board(MSK), round(_LEAD * msk.RATE)
    samples = np.pad(to_samples(soxr.resample(speech, _SPEECH_RATE, msk.RATE)), (lead, 0))
    sent = msk.from_samples(board.speak(samples))
    for level in (12, 8, 6, 5, 4, 3, 2):
        far = VoiceSimulation(MSK)
        heard = far.hear(msk.to_samples(msk.channel(rng, sent, level)))[lead:]
        carrier = round(100 * far.carrier_seconds * msk.RATE / len(sent))
        wrong = 100 * _error_rate(board.bits, far.bits)
        yield [level, wrong, carrier, f"{_intelligibility(speech, heard):.2f}"]


def _error_rate(sent: NDArray[np.int64], heard: NDArray[np.int64], block: int = 4000) -> float:
    """Each block is aligned by itself, since speech hardly minds a slipped clock."""
    agreements = []
    for at in range(block, min(len(sent), len(heard)) - 2 * block, block):
        around = 2.0 * heard[at - block : at + 2 * block] - 1
        piece = 2.0 * sent[at : at + block] - 1
        agreements.append(signal.correlate(around, piece, "valid", "fft").max() / block)
    return float(1 - np.mean(agreements)) / 2
