"""`--modem g3ruh` and `--modem c4fsk`, as one datapath, against floating point."""

import numpy as np
import pytest
from scipy import signal

from gateware.core import Core
from gateware.design import Design
from gateware.dsp.mac_program import Action
from gateware.modems import MODEMS
from gateware.modems.fsk.modem import FASTEST_TRACKED
from gateware.modems.fsk.tracker import Tracker
from gateware.timing import CLOCK_HZ
from markspace.bench.decoders import gateware
from markspace.bench.fsk import (
    FskLine,
    carrier_delays,
    frame_ladder,
    in_noise,
    locked_share,
    loss,
    weak_level,
)
from markspace.kiss import kiss_frame
from sim.board.pins import PinBench
from sim.models.channels import RATE, at_level, filtered, fm_link, white_noise
from sim.models.fsk import MODES
from tests.support import ui_frame

GFSK4800, GFSK9600, C4FSK9600, C4FSK19200 = MODES
every_mode = pytest.mark.parametrize("mode", MODES, ids=str)
both_kinds = pytest.mark.parametrize("mode", [GFSK9600, C4FSK19200], ids=str)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def frame(rng, mode, size=400):
    return np.array(mode.opening(48) + rng.integers(2, size=size).tolist())


def holds(heard, sent):
    return bytes(sent[-300:].tolist()) in bytes(heard.bits.tolist())


@every_mode
def test_sends_the_reference_waveform_with_no_click(mode, rng):
    bits = frame(rng, mode)
    sent = FskLine(mode).send(bits) / 2**15
    wanted = (0.45, 0.7)[mode.bits - 1] * mode.modulate(bits)[20:-40]
    start = signal.correlate(sent, wanted, "valid").argmax()
    assert sent[start:][: len(wanted)] == pytest.approx(wanted, abs=0.012)
    assert abs(np.trim_zeros(sent)[[0, -1]]).max() < 0.01


def test_an_odd_last_bit_is_sent_and_leaves_the_next_pairs_in_step(rng):
    line, bits = FskLine(C4FSK19200), frame(rng, C4FSK19200)
    first = np.trim_zeros(line.send(bits[:-1]))
    assert not line.simulation.get("line.sending")
    assert np.array_equal(first, np.trim_zeros(line.send([*bits[:-1], 1])))


def test_changes_between_any_two_modes_with_no_reset(rng):
    line = FskLine(GFSK4800)
    for index in (0, 1, 2, 3, 0, 2, 1, 3, 2, 0, 3, 1, 0):
        line.mode = MODES[index]
        bits = frame(rng, line.mode)
        assert holds(line.hear(line.send(bits)), bits), line.mode


@every_mode
def test_is_near_theory_in_white_noise(mode, rng):
    assert 0 < loss(rng, mode, bits=20_000) < (0.7, 1.2)[mode.bits - 1]


@every_mode
@pytest.mark.parametrize("rival_db", [None, 30])
def test_locks_on_16_symbols(mode, rival_db, rng):
    assert locked_share(rng, mode, count=40, rival_db=rival_db) >= 0.9


@both_kinds
def test_locks_after_a_station_whose_inner_level_it_has(mode, rng):
    assert locked_share(rng, mode, count=20, lead=48, rival_db=9.5) >= 0.95


@both_kinds
@pytest.mark.parametrize(("gain", "offset"), [(30_000, 0), (-9000, 9000), (300, -20_000)])
def test_hears_and_measures_any_level_polarity_and_offset(mode, gain, offset, rng):
    bits = frame(rng, mode)
    wave = np.pad(mode.modulate(bits), 200) * gain / (3 - mode.bits) + offset
    inversion = MODEMS[mode.modem](Design(modem=mode.modem)).il2p[0].inversion
    wanted = bits ^ np.resize(np.unpackbits(np.uint8(inversion * (gain < 0))), len(bits))
    heard = FskLine(mode).hear(wave).of(wanted[-400:])
    assert np.array_equal(heard.bits, wanted[-400:])
    assert np.median(heard.level) == pytest.approx(abs(gain) / (3 - mode.bits), rel=0.2)


@pytest.mark.parametrize(("mode", "error"), [(GFSK4800, 0.01), (C4FSK19200, 0.003)], ids=str)
def test_follows_a_wrong_clock(mode, error, rng):
    for clock in (1 - error, 1 + error):
        bits = frame(rng, mode, 2000)
        heard = FskLine(mode).hear(at_level(mode.modulate([*bits, *bits[:16]], clock=clock)))
        assert bytes(bits[-2000:].tolist()) in bytes(heard.bits.tolist())


def test_hears_four_levels_after_a_preamble_of_pairs(rng):
    bits = np.r_[[0, 1, 0, 1, 1, 1, 1, 1] * 8, frame(rng, C4FSK9600)[96:]]
    assert holds(FskLine(C4FSK9600).hear(at_level(C4FSK9600.modulate(bits))), bits)


def heard_through(line, rng, radio, count):
    """For each of `count` frames, whether it was heard whole."""
    frames = [frame(rng, line.mode, 1000) for _ in range(count)]
    waves = (np.pad(line.mode.modulate(bits), 300) for bits in frames)
    heard = line.hear(at_level(radio(np.concatenate(list(waves)))))
    return [bytes(bits[-1000:].tolist()) in bytes(heard.bits.tolist()) for bits in frames]


@pytest.mark.parametrize(
    ("mode", "shape"),
    [
        (GFSK9600, ("lowpass", 4, 3200)),
        (GFSK9600, ("highpass", 1, 200)),
        (C4FSK19200, ("lowpass", 2, 4500)),
        (C4FSK19200, ("highpass", 1, 40)),
    ],
    ids=str,
)
def test_the_equaliser_learns_a_radio_and_keeps_it_through_noise(mode, shape, rng):
    def radio(audio):
        return filtered(fm_link(rng, audio, 22, width=24_000), *shape)

    line = FskLine(mode)
    assert all(heard_through(line, rng, radio, 8)[-3:])
    line.hear(at_level(radio(np.zeros(RATE))))
    assert heard_through(line, rng, radio, 1) == [True]
    # A station that needs none of it is not shut out.
    assert all(heard_through(line, rng, lambda audio: white_noise(rng, audio, 35), 8)[-2:])


def test_a_strong_frame_is_never_lost_to_the_noise_before_it(rng):
    frames = rng.integers(2, size=(150, 500))
    waves = np.concatenate([np.pad(GFSK9600.modulate(bits), (2000, 0)) for bits in frames])
    heard = FskLine(GFSK9600).hear(at_level(fm_link(rng, waves, 14, width=15_000)))
    assert all(holds(heard, bits) for bits in frames)


@both_kinds
def test_confidence_ranks_the_bits(mode, rng):
    wrong, heard = in_noise(rng, mode, weak_level(mode), bits=20_000)
    shares = [wrong[heard.confidence // 2 == pair].mean() for pair in range(4)]
    assert shares == sorted(shares, reverse=True) and shares[0] > 0.15 and shares[-1] < 0.002
    assert np.mean(in_noise(rng, mode, 40, bits=2000)[1].confidence >= 6) > 0.95


@both_kinds
def test_carrier_follows_the_signal_even_from_the_middle_of_a_frame(mode, rng):
    on, off = carrier_delays(rng, mode, 16)
    assert 0 < on < 80 and 0 < off < 60
    assert 0 < carrier_delays(rng, mode, 16, lead=None)[0] < 1000


@both_kinds
def test_noise_whistles_and_steady_levels_are_no_carrier(mode, rng):
    times = np.arange(RATE // 5) / RATE
    whistles = (8000 * np.sin(2 * np.pi * hertz * times) for hertz in (400, 1000, 1750, 3100))
    whistles = (white_noise(rng, tone, level) for tone in whistles for level in (60, 22))
    for audio in (*whistles, rng.normal(0, 3000, RATE), np.zeros(5000)):
        assert not FskLine(mode).hear(audio).carrier.any()
    # A narrow FM receiver's noise has short stretches that look like two levels.
    assert FskLine(mode).hear(at_level(fm_link(rng, np.zeros(2 * RATE), 10))).carrier.mean() < 0.01
    # A transmitter that stops on one level and stays keyed.
    stuck = mode.modulate([*frame(rng, mode), *[1] * 1000])
    carrier = FskLine(mode).hear(at_level(stuck)).carrier
    assert carrier[400] and not carrier[700:].any()


def test_the_tracker_is_one_block_ram_deep_and_keeps_up():
    steps = len(Tracker().steps) + 1
    assert steps <= 256
    # Each step may cost a second clock, if it jumps.
    jumps = sum(step.action == Action.JUMP_IF_NEGATIVE for step in Tracker().steps)
    assert (steps + jumps) * FASTEST_TRACKED < CLOCK_HZ


@pytest.mark.slow
def test_half_of_the_four_level_frames_at_the_target_level():
    ladder = frame_ladder(C4FSK19200, [9], frames=20, seed=1)
    curve = ladder.climb(gateware("--mode", "c4fsk19200"))
    assert curve.shares[0] >= 0.5 and not curve.false


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "frontend", "link"),
    [
        (C4FSK19200, "sigma-delta", "kiss"),
        (C4FSK19200, "i2s", "serial"),
        (C4FSK19200, "ltc", "serial"),
        (C4FSK9600, "parallel", "serial"),
    ],
    ids=str,
)
def test_four_levels_pass_both_converters_of_a_board(mode, frontend, link):
    options = {"modem": mode.modem, "baud": mode.baud, "frontend": frontend, "link": link}
    bench = PinBench(Design(full_duplex=True, tx_delay=0.03, **options), wired=True)
    text = bytes(range(100))
    message = kiss_frame(ui_frame(text)) if link == "kiss" else text
    bench.write(message)
    bench.run(0.3)
    assert bench.read() == message


def test_other_bauds_and_links_are_refused():
    for link in ("bits", "voice"):
        with pytest.raises(ValueError, match="carries only frames"):
            Core(Design(modem="c4fsk", baud=19_200, link=link))
    with pytest.raises(ValueError, match="use --baud 9600 or 19200"):
        Core(Design(modem="c4fsk", baud=4800))
    with pytest.raises(ValueError, match="cannot switch among these bauds"):
        MODEMS["g3ruh"].switching([Design(modem="g3ruh", baud=baud) for baud in (4800, 19_200)])
