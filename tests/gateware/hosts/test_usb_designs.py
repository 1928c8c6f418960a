"""Whole designs on USB, at their pins: nothing is lost, and no host can leave PTT on."""

import random
from itertools import pairwise

import pytest

from gateware.design import Design
from sim.board.usb import UsbBench
from sim.models.usb.cable import Timing
from sim.models.usb.packets import SE0, J
from sim.models.usb.systems import open_as_linux, open_as_windows
from tests.support import ui_frame

pytestmark = pytest.mark.slow

#: A fast line and a short queue, so that a test fills and empties it in a moment.
TNC = Design(
    host="usb", link="kiss", modem="g3ruh", baud=19_200, buffer=256, max_frame=100, tx_delay=0.02
)
FULL_DUPLEX = b"\xc0\x05\x01\xc0"


def kiss(text):
    return b"\xc0\x00" + ui_frame(text) + b"\xc0"


def opened(design=TNC):
    """Its output is wired to its input."""
    bench = UsbBench(design, wired=True, timing=Timing(speed=1.0025, jitter=9e-9))
    open_as_linux(bench.host)
    bench.simulation.watch("pins.ptt")
    return bench


def test_a_flood_of_frames_is_held_back_and_all_go_round():
    bench, rng = opened(), random.Random(0)
    frames = b"".join(kiss(rng.randbytes(20).hex().encode()) for _ in range(8))
    left = bench.host.write(FULL_DUPLEX + frames)
    assert left
    bench.write(left)
    bench.run(0.26)
    assert bench.read() == frames and not bench["led_overflow"]


@pytest.mark.parametrize("state", [J, SE0], ids=["asleep or unplugged", "in reset"])
def test_a_host_that_leaves_in_mid_frame_leaves_ptt_off(state):
    bench = opened()
    bench.write(FULL_DUPLEX + kiss(b"whole") + kiss(b"cut short")[:-3])
    bench.run(0.005)
    assert bench["ptt"]
    bench.host.cable.hold(state, 0.06)
    assert bench.simulation.take("pins.ptt").tolist() == [0, 1, 0]

    open_as_windows(bench.host)
    bench.write(kiss(b"next"))
    bench.run(0.06)
    assert bench.read() == kiss(b"whole") + kiss(b"next")


def test_the_audio_link_keeps_up_and_drops_ptt_when_its_host_goes():
    bench = opened(Design(host="usb", link="audio", buffer=1024))
    bench.write(b"\x84\0\0" * 1000)  # silence, with PTT
    bench.run(0.01)
    assert bench["ptt"] and not bench["led_overflow"]
    numbers = [byte >> 2 & 3 for byte in bench.read() if byte & 0x80]
    assert len(numbers) > 450 and all((b - a) % 4 == 1 for a, b in pairwise(numbers))
    bench.host.cable.hold(J, 0.02)
    assert not bench["ptt"]
