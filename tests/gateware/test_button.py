"""The loopback button, pressed, let go and bouncing at awkward moments, seen at the pins."""

import numpy as np
import pytest

from gateware.design import Design
from sim.board.pins import PinBench
from tests.support import ui_frame

DESIGN = Design(link="kiss", modem="g3ruh", tx_delay=0.02)
NO_DICE = b"\xc0\x02\xff\xc0\x03\x01\xc0"  # take every free slot, and short ones
FRAMES = [b"\xc0\x00" + ui_frame(text) + b"\xc0" for text in (b"one", b"two")]
#: Seconds from the first byte written to the end of their transmission, with some to spare.
SPAN = 0.12


def started():
    bench = PinBench(DESIGN)
    bench.run(bench.write(NO_DICE) + 0.002)
    bench.recording()
    bench.simulation.watch("pins.ptt")
    return bench


def bounce(bench, *, after, to, seed=0):
    """Chatter for up to 5 ms, from `after` seconds on."""
    gaps = np.random.default_rng(seed).integers(1, 3000, 21)
    clocks = bench.simulation.clock + round(after * bench.clock_hz) + np.cumsum(gaps) - gaps[0]
    bench.simulation.send("pins.button", (np.arange(21) + to) % 2, clocks=clocks)


def stayed_quiet(bench):
    return not bench.simulation.take("pins.ptt").any() and np.abs(bench.recording()).max() < 100


@pytest.fixture(scope="module")
def undisturbed():
    """The edges of PTT and the audio, for both frames with the button left alone."""
    bench = started()
    bench.write(b"".join(FRAMES))
    bench.run(SPAN)
    edges = bench.simulation.events("pins.ptt")
    assert edges.values.tolist() == [0, 1, 0]
    return edges.clocks, bench.recording()


@pytest.fixture(scope="module")
def held():
    """The edges that PTT would have, for both frames with the button held."""
    bench = started()
    bench["button"] = 1
    bench.simulation.watch("pins.led_transmit")
    bench.write(b"".join(FRAMES))
    bench.run(SPAN)
    return bench.simulation.events("pins.led_transmit").clocks


@pytest.mark.parametrize("part", [0, 0.1, 0.35, 0.6, 0.98])
def test_letting_go_puts_nothing_of_the_loop_on_the_air(held, part):
    start, keyed, unkeyed = held
    bench = started()
    bench["button"] = 1
    bench.write(b"".join(FRAMES))
    # Part 0 is after the decision to send, and before PTT would rise.
    bounce(bench, after=(keyed - 20 - start + part * (unkeyed - keyed)) / bench.clock_hz, to=0)
    bench.run(SPAN + (0.2 if part == 0.35 else 0))
    assert stayed_quiet(bench)
    assert bench.read() == b"".join(FRAMES)


@pytest.mark.parametrize("part", [0.001, 0.4, 0.9])
def test_pressing_leaves_a_transmission_whole_and_then_loops(undisturbed, part):
    (start, keyed, unkeyed), audio = undisturbed
    bench = started()
    bench.write(b"".join(FRAMES))
    bounce(bench, after=(keyed - start + part * (unkeyed - keyed)) / bench.clock_hz, to=1)
    bench.run(SPAN)
    assert bench.simulation.events("pins.ptt").clocks.tolist() == [start, keyed, unkeyed]
    assert np.abs(bench.recording() - audio).max() < 100
    bench.write(FRAMES[0])
    bench.run(0.08)
    assert stayed_quiet(bench) and bench.read() == FRAMES[0]


def test_a_frame_sent_just_after_letting_go_waits_for_the_channel(undisturbed):
    _, audio = undisturbed
    sounding = np.flatnonzero(np.abs(audio) > 1000)
    bench = started()
    bench["button"] = 1
    busy = bench.play(np.tile(audio[sounding[0] :][:3200], 4))
    bench.run(0.03)
    bench["button"] = 0
    bench.write(FRAMES[0])
    bench.run(busy - 0.03)
    assert stayed_quiet(bench)
    bench.run(0.1)
    assert bench.simulation.take("pins.ptt").any()
