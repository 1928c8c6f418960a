"""When the radio is keyed, and for how long."""

import random

import numpy as np
import pytest

from gateware.design import Design
from gateware.links.kiss.protocol import Request
from markspace.kiss import kiss_frame, request_frame
from sim.audio.sound_card import pack_samples
from sim.board.core import CoreSimulation
from tests.gateware.links.station import KISS, RATE, SMALL_KISS, Station
from tests.support import FLAG_BITS, SABM, frames_in, line_bits_in, packet_audio, stuffed, ui_frame

ALWAYS = "c0 02 ff c0"
BOTH_LINKS = pytest.mark.parametrize(
    ("design", "message"), [(KISS, kiss_frame(SABM)), (Design(), b"text")], ids=["kiss", "serial"]
)


def flags_around_the_frame(tnc):
    (bits,) = line_bits_in(tnc.audio)
    before, after = bits.split(stuffed(SABM))
    return before.count(FLAG_BITS), after.count(FLAG_BITS)


def test_settings_straight_after_reset():
    tnc = Station()
    tnc.write("c0 01 32 c0 04 0a c0")
    tnc.write(kiss_frame(SABM))
    tnc.finish()
    assert flags_around_the_frame(tnc) == pytest.approx((75, 17), abs=1)  # 150 flags a second


def test_a_setting_needs_exactly_one_byte():
    tnc = Station()
    tnc.write("c0 01 c0 01 64 64 c0 11 64 c0")
    tnc.write(kiss_frame(SABM))
    tnc.finish()
    assert flags_around_the_frame(tnc)[0] == pytest.approx(45, abs=1)


def test_zero_delay_and_tail_leave_both_flags_inside_ptt():
    tnc = Station()
    tnc.write("c0 04 00 c0 c0 01 00 c0" + ALWAYS)
    tnc.write(kiss_frame(SABM))
    timeline = [(tnc.core.step(samples=1)[0, 0], tnc.core["ptt"]) for _ in range(RATE // 5)]
    audio, ptt = np.array(timeline).T
    assert frames_in(audio) == [SABM]
    assert ptt[audio != 0].all()
    assert 30 <= np.flatnonzero(ptt)[-1] - np.flatnonzero(audio)[-1] <= 40


def test_frames_with_no_gap_share_one_transmission():
    frames = [random.Random(seed).randbytes(256) for seed in range(6)] + [b"\xff" * 256]
    tnc = Station()
    message = b"".join(map(kiss_frame, frames))
    for at in range(0, len(message), 58):  # 115,200 baud
        tnc.write(message[at : at + 58])
        tnc.run(0.005)
    tnc.finish()
    assert frames_in(tnc.audio) == frames
    assert len(tnc.key_downs) == 1


@BOTH_LINKS
def test_waits_for_the_end_of_a_burst(design, message):
    frames = [ui_frame(bytes([number]) * 30) for number in range(4)]
    burst, first_ends = packet_audio(*frames), 240 * 104
    tnc = Station(design)
    if design.link:
        tnc.write(ALWAYS)
    tnc.run(hear=burst[:first_ends])
    tnc.write(message)
    tnc.run(hear=burst[first_ends:])
    assert not any(tnc.ptt)
    tnc.run(hear=np.zeros(RATE // 10))
    tnc.finish()
    assert len(frames_in(tnc.audio)) == 1


def test_runs_of_fend_set_full_duplex_which_does_not_wait():
    tnc = Station()
    tnc.write("c0 c0 c0 05 01 c0 02 00 c0")
    busy = packet_audio(ui_frame(bytes(60)))
    tnc.run(hear=busy[:12_000])
    assert tnc.core["carrier"] and not any(tnc.ptt)
    tnc.write(kiss_frame(SABM))
    tnc.run(hear=np.append(busy[12_000:], np.zeros(RATE // 10)))
    assert tnc.key_downs[0][0] < 0.26
    assert tnc.host_frames() == [b"\0" + ui_frame(bytes(60))]


@BOTH_LINKS
def test_own_signal_leaking_in_is_not_heard(design, message):
    tnc = Station(design)
    tnc.write(message)
    while not any(tnc.ptt):
        tnc.run(0.005)
    tnc.run(0.7, echo=10 ** (-30 / 20))
    assert len(frames_in(tnc.audio)) == 1
    assert not any(tnc.carrier)
    assert tnc.host_bytes() == b""


def test_open_squelch_does_not_hold_frames_back():
    noise = np.random.default_rng(1).normal(0, 9000, 3 * RATE).clip(-32768, 32767)
    tnc = Station()
    tnc.write(ALWAYS)
    tnc.run(hear=noise[: 2 * RATE])
    tnc.write(kiss_frame(SABM))
    tnc.run(hear=noise[2 * RATE :])
    assert np.mean(tnc.carrier) < 0.02
    assert tnc.key_downs[0][0] < 2.05
    assert frames_in(tnc.audio) == [SABM]


def slots_waited(tnc, frame):
    tnc.write(kiss_frame(frame))
    for slots in range(200):
        tnc.core.step(samples=RATE // 100)
        if tnc.core["ptt"]:
            while not tnc.core["idle"]:
                tnc.core.step(samples=RATE // 100)
            tnc.core.step(samples=RATE // 50)
            return slots
    raise AssertionError("it never sent")


def quick_station(persistence):
    tnc = Station()
    tnc.write(f"c0 01 00 c0 04 00 c0 03 01 c0 02 {persistence:02x} c0")
    return tnc


@pytest.mark.parametrize("persistence", [63, 127, 255])
def test_a_slot_is_taken_with_the_chance_asked(persistence):
    tnc = quick_station(persistence)
    waits = [slots_waited(tnc, b"x") for _ in range(150)]
    assert len(waits) / (len(waits) + sum(waits)) == pytest.approx((persistence + 1) / 256, rel=0.2)


@pytest.mark.parametrize("difference", ["noise", "frames"])
def test_boards_started_together_draw_different_slots(difference):
    def draws(seed):
        tnc = quick_station(63)
        hiss = np.random.default_rng(seed if difference == "noise" else 0).integers(-1, 2, 480)
        tnc.core.step(audio=hiss)
        return [
            slots_waited(tnc, b"AC"[seed:][:1] if difference == "frames" else b"A")
            for _ in range(20)
        ]

    assert np.mean(np.equal(draws(0), draws(1))) < 0.5
    assert draws(0) == draws(0)


def test_unlucky_slots_last_as_long_as_asked():
    tnc = quick_station(63)
    tnc.write("c0 03 07 c0")
    waits = []
    for _ in range(20):
        waits.append(slots_waited(tnc, b"x"))
        tnc.run(0.1)
    assert {wait % 7 for wait in waits} == {0} and max(waits) >= 14


@pytest.mark.parametrize("duplex", [0, 1])
def test_half_duplex_listens_for_a_slot_after_a_transmission(duplex):
    tnc = Station()
    tnc.write(f"c0 01 00 c0 03 14 c0 05 {duplex:02x} c0" + ALWAYS + kiss_frame(SABM).hex())
    tnc.run(0.01)
    while tnc.ptt[-1]:
        tnc.run(0.005)
    tnc.write(kiss_frame(SABM))
    tnc.finish()
    (_, ended), (again, _) = tnc.key_downs
    assert again - ended == pytest.approx(0 if duplex else 0.2, abs=0.01)


def test_watchdog_silences_a_link_that_goes_on_sending():
    """The audio is all that keys a VOX radio."""
    board = CoreSimulation(Design(link="audio", key_limit=0.1))
    board.step(host=pack_samples(np.full(9000, 999), ptt=True))
    sounding = np.count_nonzero(board.step(samples=12_000))
    assert sounding == pytest.approx(0.1 * RATE, abs=2) and not board["ptt"]


def test_long_queue_is_split_and_not_cut():
    tnc, frames = Station(SMALL_KISS), [bytes([0xFF - number % 2]) * 64 for number in range(14)]
    tnc.write("c0 04 ff c0")
    for frame in frames:
        while tnc.core["congested"]:
            tnc.run(0.01)
        tnc.write(kiss_frame(frame))
        tnc.run(0.005)
    tnc.finish()
    starts, ends = np.array(tnc.key_downs).T
    assert frames_in(tnc.audio) == frames
    assert len(starts) > 1 and max(ends - starts) < 6 and min(starts[1:] - ends[:-1]) >= 0.49
    assert tnc.counted() == {"sent": 14}


def test_watchdog_cuts_a_tone_and_forces_a_pause():
    tnc = Station(SMALL_KISS, clear_channel=True)
    tnc.write(request_frame(Request.MARK, 255) + kiss_frame(SABM))
    tnc.run(9)
    (start, cut), (again, _) = tnc.key_downs
    assert cut - start == pytest.approx(6, abs=0.01) and again - cut == pytest.approx(2, abs=0.02)
    assert not tnc.audio[round((cut + 0.005) * RATE) : round(again * RATE)].any()
    assert frames_in(tnc.audio[round((cut + 0.01) * RATE) :]) == [SABM]
    assert tnc.counted() == {"sent": 1, "watchdog": 1}


def test_a_tone_and_a_frame_that_wait_together_go_out_one_after_the_other():
    tnc = Station(clear_channel=True)
    tnc.run(0.01)
    tnc.core.simulation.set("force_duplex", 0)  # so that both wait while it listens
    tnc.write(ALWAYS + (kiss_frame(SABM) + request_frame(Request.MARK, 2)).hex())
    tnc.finish()
    tone, frame = line_bits_in(tnc.audio)
    assert len(tone) == pytest.approx(240, abs=13) and "0" not in tone[1:]
    assert frame.split(stuffed(SABM))[0].count(FLAG_BITS) == pytest.approx(45, abs=1)


def test_ptt_is_off_at_power_up_and_in_reset():
    tnc = Station(clear_channel=True)
    simulation = tnc.core.simulation
    simulation.watch("ptt")
    tnc.run(0.1)
    assert simulation.take("ptt").tolist() == [0]
    tnc.write(kiss_frame(SABM))
    tnc.run(0.1)
    simulation.send("reset", [1, 0], clocks=[0, simulation.clock + 1])
    tnc.run(1)
    assert simulation.take("ptt").tolist() == [1, 0]
