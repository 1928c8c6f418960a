"""`--modem msk` against textbook MSK in floating point."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from gateware.design import Design
from markspace.bench.msk import MskLink
from markspace.bench.signal_plots import width_at
from sim.board.line import Line, data_errors, descramble, scramble
from sim.models import msk

SLOW = pytest.mark.slow
TARGETS = [
    ("coherent", 11.5),
    pytest.param("discriminator", 14.5, marks=SLOW),
    pytest.param("external", 14.5, marks=SLOW),
]


@pytest.fixture(scope="module")
def sent():
    return MskLink("coherent", seed=0).transmit(20_000)


def test_is_narrow_and_nearly_steady(sent):
    steady = sent[1][100:-200]
    assert width_at(steady, msk.RATE, -26) <= 70_000
    assert 20 * np.log10(max(abs(steady)) / min(abs(steady))) <= 3.5


def test_the_textbook_receiver_reads_it(sent):
    levels, iq = sent
    assert not data_errors(levels[50:], descramble(msk.demodulate(iq), tap=5)).any()
    assert data_errors(levels[50:], descramble(msk.demodulate(iq), tap=12)).mean() > 0.4


def test_turns_90_degrees_a_bit(sent):
    # Seven bits are 30 samples exactly.
    phases = [np.angle(sent[1][start:-200:30], deg=True) for start in range(100, 130)]
    assert min(abs((each + 45) % 90 - 45).max() for each in phases) < 1


@SLOW
def test_the_other_scrambler_tap(sent):
    iq = msk.from_samples(Line(Design(modem="msk", scrambler_tap=12)).send(sent[0][:2000]))
    assert not data_errors(sent[0][50:2000], descramble(msk.demodulate(iq), tap=12)).any()


@pytest.mark.parametrize(("receiver", "level"), TARGETS)
def test_reads_the_textbook_transmitter_off_tune(receiver, level):
    link = MskLink(receiver, seed=0, textbook=True)
    assert link.error_rate(level + 6, bits=5000, offset=-5000) == 0


@pytest.mark.parametrize(
    ("receiver", "weak"),
    [
        ("coherent", 7),
        pytest.param("discriminator", 8, marks=SLOW),
        pytest.param("external", 9, marks=SLOW),
    ],
)
def test_confidence_ranks_the_bits(receiver, weak):
    rng, line = np.random.default_rng(0), Line(Design(modem="msk", msk_receiver=receiver))
    levels = rng.integers(2, size=10_000)
    iq = msk.modulate(scramble(levels, tap=5))
    to_input = msk.discriminate if receiver == "external" else msk.to_samples
    clear = 2000 * msk.RATE // 56_000
    noisy = np.r_[msk.channel(rng, iq, 30)[:clear], msk.channel(rng, iq, weak)[clear:]]
    heard, sent = line.hear(to_input(noisy)).levels, levels[1000:-100]
    start = signal.correlate(2 * heard - 1, 2 * sent - 1, "valid").argmax()
    confidence = line.confidence[start:][: len(sent)]
    wrong = scramble(heard[start:][: len(sent)] ^ sent, tap=5)  # as they were on the channel
    assert confidence[:900].mean() > 5.5
    assert wrong[confidence < 2].mean() > 0.1 and wrong[confidence > 5].mean() < 0.01


@pytest.mark.parametrize(("receiver", "level"), TARGETS)
def test_locks_within_2_ms(receiver, level):
    assert MskLink(receiver, seed=0).lock_times(level, count=10).max() <= 0.002


@SLOW
@pytest.mark.parametrize(("receiver", "level"), TARGETS)
def test_error_rate_at_the_target_level_5_khz_off_tune(receiver, level):
    assert MskLink(receiver, seed=0).error_rate(level, bits=200_000, offset=5000) <= 1.3e-4


def test_encode_writes_stereo_that_decode_reads(markspace, tmp_path):
    path, design = tmp_path / "iq.wav", ("--modem", "msk", "--tx-delay", 0.01)
    markspace("encode", "-o", path, *design, stdin=bytes(range(256)))
    assert (soundfile.info(path).channels, soundfile.info(path).samplerate) == (2, msk.RATE)
    assert markspace("decode", path, "--format", "raw", *design).stdout == bytes(range(256))
