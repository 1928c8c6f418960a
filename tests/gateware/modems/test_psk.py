"""`--modem bpsk` and `--modem qpsk`, as one datapath, against floating point and real NinoTNCs."""

import csv
from collections import Counter
from hashlib import sha256

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal, special

from gateware.core import Core
from gateware.design import Design
from markspace.bench.packets import random_frames
from markspace.bench.psk_line import (
    PskLine,
    il2p_bits,
    in_noise,
    locked_share,
    occupied_band,
    rival_frames,
    tuning_limit,
)
from markspace.kiss import kiss_frame
from sim.audio import AudioReader
from sim.audio.conditioning import modem_samples
from sim.board.core import CoreSimulation
from sim.board.pins import PinBench
from sim.models.channels import RATE, at_level, hum, white_noise
from sim.models.psk import MODES

BPSK300, QPSK600, BPSK1200, QPSK2400, QPSK3600 = MODES
every_mode = pytest.mark.parametrize("mode", MODES, ids=str)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def holds(heard, sent):
    return bytes(sent.tolist()) in bytes(heard.tolist())


def symbols(mode, count):
    """In samples."""
    return count * RATE // mode.symbol_rate


def misfit(ours, theirs):
    """What is left of `theirs`, in dB, after the best shifted and scaled piece of `ours`."""
    fine, wanted = (signal.hilbert(signal.resample_poly(x * 1.0, 4, 1)) for x in (ours, theirs))
    wanted = wanted[len(wanted) // 10 : -len(wanted) // 10]
    piece = fine[abs(signal.correlate(fine, wanted, "valid")).argmax() :][: len(wanted)]
    shared = abs(np.vdot(piece, wanted)) / np.linalg.norm(piece) / np.linalg.norm(wanted)
    return 10 * np.log10(1 - shared**2)


@every_mode
def test_sends_what_the_reference_sends_and_reads(mode, rng):
    bits = np.r_[np.zeros(16, int), rng.integers(2, size=200)]
    sent = PskLine(mode).send(bits)
    assert holds(mode.demodulate(sent), bits[2:])
    assert misfit(sent, mode.modulate(bits, lead=0)[symbols(mode, 8) : -symbols(mode, 16)]) < -28
    assert 0.6 < abs(sent).max() / 2**15 < 0.71


@pytest.mark.parametrize(
    ("mode", "name"),
    [
        (BPSK300, "BPSK_300_IL2Pc_50b_1x"),
        (QPSK600, "QPSK_600_IL2Pc_50b_1x"),
        (BPSK1200, "BPSK_1200_IL2Pc_50b_1x"),
        (QPSK2400, "QPSK_2400_IL2Pc_50b_1x"),
        (QPSK3600, "QPSK_3600_IL2Pc_255b_10x"),
    ],
    ids=str,
)
def test_sends_the_waveform_of_a_ninotnc(shared, mode, name):
    audio, rate = soundfile.read(shared / f"recordings/modes/nino_{name}.wav")
    end = np.flatnonzero(abs(audio) > 0.1)[-1] * RATE // rate
    real = soxr.resample(audio, rate, RATE)[end - symbols(mode, 160) : end - symbols(mode, 20)]
    ours = PskLine(mode).send(mode.demodulate(real))
    assert misfit(ours, real[symbols(mode, 5) : -symbols(mode, 5)]) < -20
    assert occupied_band(ours) == pytest.approx(occupied_band(real), abs=0.04 * mode.symbol_rate)


@every_mode
def test_stays_in_its_band_from_start_to_end(mode, rng):
    line = PskLine(mode)
    bursts = np.concatenate([line.send(rng.integers(2, size=8 * mode.bits)) for _ in range(20)])
    power = abs(np.fft.rfft(bursts)) ** 2
    away = abs(np.fft.rfftfreq(len(bursts), 1 / RATE) - mode.carrier) / mode.symbol_rate
    assert power[away > (1 + mode.roll_off) / 2 + 0.1].sum() < 5e-4 * power.sum()
    sounding = bursts[np.flatnonzero(bursts)]
    assert max(abs(sounding[0]), abs(sounding[-1])) < 0.01 * abs(bursts).max()


def test_says_that_it_is_sending_until_the_last_sample():
    simulation = PskLine(QPSK3600).simulation
    simulation.set("mode", MODES.index(QPSK3600))
    simulation.watch("line.sending")
    simulation.send("line.tx", [0, 1] * 8)
    simulation.allow("audio_out", 500)
    simulation.finish("audio_out", limit=10_000)
    audio, sending = simulation.events("audio_out"), simulation.events("line.sending")
    keyed = sending.at(audio.clocks) == 1
    assert not audio.values[~keyed].any()
    assert keyed.sum() == pytest.approx(symbols(QPSK3600, 8 + 5), abs=1)


@every_mode
def test_is_close_to_theory_off_tune_and_knows_its_weak_bits(mode, rng):
    wrong, heard = in_noise(rng, mode, 4.5, bits=6000, offset=-25)
    assert wrong.mean() < special.erfc(10 ** ((4.5 - 0.8) / 20))
    doubtful = heard.confidence <= 2
    assert doubtful.mean() < 0.15 and doubtful[wrong].mean() > 0.75
    assert wrong[heard.confidence == 7].mean() < 0.002
    assert heard.carrier.mean() > 0.8


@every_mode
@pytest.mark.parametrize("rival_db", [None, 30])
def test_locks_within_16_symbols(mode, rival_db, rng):
    assert locked_share(rng, mode, 15, lead=16, count=8, rival_db=rival_db) == 1


@every_mode
@pytest.mark.parametrize(("peak", "side"), [(32_767, 1), (40, -1)])
def test_measures_level_and_tuning_and_keeps_them(mode, peak, side, rng):
    offset, bits = side * tuning_limit(mode), rng.integers(2, size=300)
    steady = mode.modulate(np.r_[bits, np.ones(40, int)], offset=offset)
    amplitude = peak * abs(steady[-symbols(mode, 20) : -symbols(mode, 12)]).max()
    heard = PskLine(mode).hear(np.rint(np.r_[peak * steady, np.zeros(symbols(mode, 50))]))
    assert holds(heard.bits, bits) and (heard.of(bits).confidence == 7).all()
    assert heard.offset[-1] == pytest.approx(offset, abs=mode.symbol_rate / 250 + 1)
    assert heard.level[-1] == pytest.approx(amplitude, rel=0.2)
    assert not heard.carrier[-1]


@every_mode
def test_finds_no_carrier_in_noise_whistles_or_hum(mode, rng):
    time = np.arange(symbols(mode, 200)) / RATE
    noise = [rng.normal(0, size, symbols(mode, 1000)) for size in (3, 8000, 100)]
    tones = (mode.carrier, mode.carrier + mode.symbol_rate / 2, mode.carrier - 20, 1000, 2200)
    whistles = [8000 * np.sin(2 * np.pi * tone * time) + noise[2][: len(time)] for tone in tones]
    for audio in (np.concatenate(noise), *whistles, hum(noise[2], 8000)):
        assert not PskLine(mode).hear(audio).carrier.any()


@every_mode
@pytest.mark.parametrize(("lead", "latest"), [(48, 32), (0, 72)])
def test_finds_the_carrier_with_or_without_a_preamble(mode, lead, latest, rng):
    wave = mode.modulate(rng.integers(2, size=(200 - lead) * mode.bits), lead=lead)
    audio = white_noise(rng, np.pad(wave, symbols(mode, 100)), 12, baud=mode.baud)
    found = np.flatnonzero(PskLine(mode).hear(at_level(audio)).carrier) / mode.bits - 104
    assert 0 < found[0] < latest and 200 < found[-1] < 280
    assert np.diff(found).max() <= 1


@pytest.mark.parametrize(
    "fault",
    [
        lambda audio: 0.02 * audio + 0.5,
        lambda audio: hum(0.1 * audio, 0.4),
        lambda audio: np.clip(4 * audio, -1, 1),
        lambda audio: -audio,
    ],
    ids=["dc", "hum", "clipped", "inverted"],
)
@pytest.mark.parametrize("mode", [BPSK300, QPSK3600], ids=str)
def test_bears_faults_of_the_audio(mode, fault, rng):
    bits = rng.integers(2, size=300)
    audio = fault(np.pad(mode.modulate(bits), (RATE // 10, 0)))
    assert holds(PskLine(mode).hear(np.rint(32_767 * audio)).bits, bits)


def test_a_crash_of_static_spoils_few_bits_and_marks_them(rng):
    bits = rng.integers(2, size=600)
    audio = 0.02 * QPSK2400.modulate(bits, offset=40)
    audio[7000:7100] += rng.uniform(-1, 1, 100)
    heard = PskLine(QPSK2400).hear(at_level(audio)).of(bits)
    wrong = heard.bits != bits
    assert 0 < wrong.sum() < 12 and np.median(heard.confidence[wrong]) <= 1
    assert heard.carrier.all()


def test_changes_from_any_mode_to_any_other_while_hearing_noise(rng):
    line = PskLine(BPSK300)
    for before in MODES:
        for line.mode in MODES:
            line.simulation.set("mode", MODES.index(before))
            line.simulation.send("audio_in", rng.integers(2**16, size=1000))
            line.simulation.run(rng.integers(500, 3000))
            bits = rng.integers(2, size=64)
            sent = line.send(np.r_[np.zeros(48, int), bits, np.zeros(8, int)])
            assert holds(line.hear(sent).bits, bits), (before, line.mode)


@pytest.mark.parametrize(
    ("modem", "baud", "hint"), [("bpsk", 600, "300 or 1200"), ("qpsk", 1200, "600 or 2400 or 3600")]
)
def test_refuses_other_rates(modem, baud, hint):
    with pytest.raises(ValueError, match=f"use --baud {hint}"):
        Core(Design(modem=modem, baud=baud))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "frontend"), [(QPSK3600, "sigma-delta"), (QPSK2400, "i2s"), (QPSK600, "ltc")], ids=str
)
def test_a_board_hears_itself_through_its_converters(mode, frontend):
    options = {"modem": mode.modem, "baud": mode.baud, "frontend": frontend}
    bench = PinBench(Design(full_duplex=True, tx_delay=0.06, **options), wired=True)
    bench.write(b"echo")
    bench.run(0.15 + 520 / mode.baud)
    assert bench.read() == b"echo"


def tnc(mode):
    return CoreSimulation(Design(link="kiss", modem=mode.modem, baud=mode.baud))


def frames_heard(mode, blocks):
    return [frame for part in tnc(mode).decode(blocks) for frame in part.frames]


whole_tncs = pytest.mark.parametrize("mode", [BPSK300, QPSK3600], ids=str)


@pytest.mark.slow
@whole_tncs
def test_a_tnc_sends_reversals_a_frame_with_its_crc_and_a_tail(mode, rng):
    (frame,) = random_frames(rng, 1)
    audio = np.concatenate(list(tnc(mode).encode([kiss_frame(frame)])))
    assert holds(mode.demodulate(audio), np.pad(il2p_bits(frame), (32 * mode.bits, 16)))


@pytest.mark.slow
@whole_tncs
def test_a_tnc_hears_frames_straight_after_others_30_db_stronger(mode, rng):
    frames, audio = rival_frames(rng, mode, 12, count=4)
    assert frames_heard(mode, [at_level(audio)]) == frames


@pytest.mark.slow
@whole_tncs
def test_a_tnc_hears_real_stations(shared, mode):
    folder = shared / "recordings/modes"
    with (folder / "frames.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    missed, known = 0, 0
    for row in (row for row in rows if row["modem"] == f"{mode.modem} --baud {mode.baud}"):
        with AudioReader(folder / row["file"]) as reader:
            frames = frames_heard(mode, modem_samples(reader, rate=RATE))
        wanted = Counter(row["frames"].split())
        missed += (wanted - Counter(sha256(frame).hexdigest()[:10] for frame in frames)).total()
        known += wanted.total()
    assert known > 20 and missed == 0
