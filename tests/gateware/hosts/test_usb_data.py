"""The serial port's bytes over USB: toggles, packet sizes and flow control."""

import random

import pytest

from sim.models.usb.host import SET_CONTROL_LINE_STATE
from sim.models.usb.packets import ACK, IN, NAK, OUT, SOF, data, token
from sim.models.usb.systems import open_as_windows
from tests.gateware.hosts.plugged import assert_carries, delivered, offer, opened


@pytest.mark.parametrize(
    ("count", "packets"),
    [(0, []), (1, [1]), (63, [63]), (64, [64, 0]), (65, [64, 1]), (128, [64, 64, 0])],
)
def test_a_transfer_ends_with_a_short_packet_even_if_empty(count, packets):
    host, device = opened()
    offer(host, device, bytes(count))
    assert [len(packet) for packet in iter(lambda: host.get(0x81), None)] == packets


def test_an_empty_packet_from_the_host_only_moves_the_toggle():
    host, device = opened()
    assert host.put(1, b"") and delivered(host, device) == b""
    assert_carries(host, device, b"next")


def test_a_packet_sent_again_after_a_lost_ack_arrives_once():
    host, device = opened()
    device.set("congested", 1)
    assert [host.exchange(OUT, 1, data(0, b"once")) for _ in range(2)] == [bytes([ACK])] * 2
    device.set("congested", 0)
    assert delivered(host, device) == b"once"
    assert host.exchange(OUT, 1, data(0, b"once")) == bytes([ACK])
    assert delivered(host, device) == b""


def test_an_unacknowledged_packet_is_repeated_as_it_was():
    host, device = opened()
    offer(host, device, b"first")
    assert host.exchange(IN, 1) == data(0, b"first")
    offer(host, device, b"second")
    assert [host.get(0x81) for _ in range(3)] == [b"first", b"second", None]


def test_a_congested_core_means_nak_and_nothing_lost():
    host, device = opened()
    device.set("congested", 1)
    assert host.write(bytes(range(100))) == bytes(range(64, 100))
    assert host.exchange(OUT, 1, data(1, b"refused")) == bytes([NAK])
    assert delivered(host, device) == b""
    device.set("congested", 0)
    assert delivered(host, device) == bytes(range(64))
    assert_carries(host, device, b"next")


@pytest.mark.parametrize("seed", range(3))
def test_bytes_cross_exactly_once_despite_stalls_and_losses(seed):
    rng = random.Random(seed)
    host, device = opened(seed=seed, speed=rng.uniform(0.9975, 1.0025), jitter=9e-9)
    down, up = rng.randbytes(3000), rng.randbytes(3000)
    device.send("to_host", up, clocks=sorted(rng.randrange(400_000) for _ in up))
    unsent, size, got = down, 64, b""
    for _ in range(2000):
        device.set("congested", rng.random() < 0.2)
        device.allow("from_host", rng.choice([0, 5, None, None]))
        if rng.random() < 0.2:  # the host does not hear the answers
            host.exchange(OUT, 1, data(host.toggles[1], unsent[:size]))
            host.exchange(IN, 1)
        elif host.put(1, unsent[:size]):
            unsent, size = unsent[size:], rng.choice([0, 1, 17, 63, 64, 64])
        if rng.random() < 0.1 and (packet := host.exchange(IN, 1)) != bytes([NAK]):
            # The host has it, and the device does not hear the ACK.
            if packet == data(host.toggles[0x81], packet[1:-2]):
                got += packet[1:-2]
                host.toggles[0x81] ^= 1
        elif rng.random() < 0.3:
            got += host.get(0x81) or b""
        if device.queued("from_host") == len(down) and len(got) == len(up):
            break
    assert (delivered(host, device), got) == (down, up)


def test_a_new_host_is_told_apart_after_the_old_ones_last_byte():
    host, device = opened()
    device.watch("error")
    device.set("congested", 1)
    host.write(b"accepted")
    open_as_windows(host)
    device.set("congested", 0)
    host.wait(5e-6)
    taken, errors = device.events("from_host"), device.events("error")
    assert bytes(taken.values.tolist()) == b"accepted"
    assert errors.values.tolist() == [0, 1, 0] and errors.clocks[1] > taken.clocks[-1]


@pytest.mark.parametrize(
    ("dtr", "frames", "kept"), [(1, 2100, True), (0, 1900, True), (0, 2100, False)]
)
def test_bytes_wait_for_the_host_unless_the_port_is_closed(dtr, frames, kept):
    host, device = opened()
    host.control_write(SET_CONTROL_LINE_STATE, dtr)
    old = random.Random(0).randbytes(700)
    device.send("to_host", old)
    for number in range(frames):  # the device counts them, so they need not be 1 ms apart
        host.cable.send(token(SOF, number % 2048))
    assert host.read() == (old if kept else b"")
    assert_carries(host, device, b"new")
