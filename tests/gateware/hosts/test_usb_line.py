"""USB at D+ and D-: timing, and packets that are damaged, late or for somebody else.

In every test the cable checks each answer's bits, and that it begins within 2 to 6.5 bit times.
"""

import random

import pytest

from sim.models.usb.cable import BIT
from sim.models.usb.host import DEVICE
from sim.models.usb.packets import ACK, IN, OUT, SE0, SETUP, J, K, data, stuffed, token
from tests.gateware.hosts.plugged import assert_carries, delivered, offer, opened, plugged

#: The longest runs with no edge, the most edges, and the rest.
HARD_BYTES = b"\xff" * 64 + bytes(64) + random.Random(1).randbytes(200)


@pytest.mark.parametrize("speed", [0.995, 0.9975, 1, 1.0025, 1.005])
@pytest.mark.parametrize(
    "faults",
    [
        {},
        {"jitter": 9.25e-9},  # 18.5 ns from one edge to the next
        {"jitter": 9.25e-9, "crossover": 14e-9},
        {"jitter": 4e-9, "crossover": -14e-9, "eop": 82e-9},
        {"jitter": 4e-9, "dribble": 75e-9, "eop": 175e-9},
    ],
    ids=lambda faults: "+".join(faults) or "clean",
)
def test_works_at_the_limits_of_timing(speed, faults):
    host, device = opened(speed=speed, seed=round(speed * 1e4), **faults)
    assert_carries(host, device, HARD_BYTES)
    assert len(host.cable.delays) > 40


@pytest.mark.parametrize("dribble", [0, 75e-9])
def test_packets_may_end_in_any_run_of_ones(dribble):
    host, device = opened(dribble=dribble)
    endings = {stuffed(data(0, bytes([byte])))[-7:]: bytes([byte]) for byte in range(256)}
    assert {"1111110", "0011111"} <= set(endings)
    for ending in ("1111110", "0011111", "0000000"):
        assert_carries(host, device, endings[ending])


def test_a_sync_that_hubs_have_clipped_is_enough():
    host, device = opened()
    host.cable.send_bits(stuffed(token(OUT, host.address, 1))[2:])
    host.cable.send_bits(stuffed(data(0, b"x"))[2:])
    assert host.cable.receive() == bytes([ACK]) and delivered(host, device) == b"x"


def damaged(packet):
    """Its bits with each one wrong in turn, cut short at each, and with stuffing left out."""
    whole = int.from_bytes(packet, "little")
    for place in range(8 * len(packet)):
        yield stuffed((whole ^ 1 << place).to_bytes(len(packet), "little"))
        yield stuffed(packet)[: 8 + place]
    yield stuffed(packet + b"\x55")
    yield stuffed(packet) + "1" * 7
    if "1111110" in stuffed(packet):
        yield stuffed(packet).replace("1111110", "1111111")


def test_damaged_data_gets_no_answer_and_goes_nowhere():
    host, device = opened()
    for bits in [*damaged(data(0, b"\xffok")), *(stuffed(data(0, bytes(n))) for n in (65, 130))]:
        host.cable.send(token(OUT, host.address, 1))
        host.cable.send_bits(bits)
        assert host.cable.receive() is None
    assert delivered(host, device) == b""
    assert_carries(host, device, b"next")


@pytest.mark.parametrize("pid", [IN, OUT, SETUP])
def test_a_damaged_token_gets_no_answer(pid):
    host, _ = opened()
    for bits in damaged(token(pid, host.address, pid != SETUP)):
        host.cable.send_bits(bits)
        if pid != IN:
            host.cable.send(data(0, bytes(8)))
        assert host.cable.receive() is None


def test_a_damaged_ack_is_no_ack():
    host, device = opened()
    offer(host, device, b"again")
    for bits in damaged(bytes([ACK])):
        assert host.exchange(IN, 1) == data(0, b"again")
        host.cable.send_bits(bits)


def test_traffic_for_others_is_left_alone():
    host, device = opened()
    offer(host, device, b"ours")
    assert host.exchange(IN, 1) == data(0, b"ours")  # and our ACK is lost
    places = [(host.address ^ 1 << bit, 1) for bit in range(7)]
    for address, endpoint in [*places, (0, 0), *((host.address, n) for n in range(3, 16))]:
        host.cable.send(token(IN, address, endpoint))
        assert host.cable.receive() is None
        host.cable.send(bytes([ACK]))
        host.cable.send(token(OUT, address, endpoint))
        host.cable.send(data(0, b"theirs"))
        assert host.cable.receive() is None
    host.cable.send(data(0, random.Random(0).randbytes(1023)))
    # A low-speed packet, which hubs repeat to everybody after a PRE.
    slow = "".join(bit + "1" * 7 for bit in stuffed(token(IN, host.address, 1)))
    host.cable.send_bits(stuffed(b"\x3c") + "1111" + slow)
    assert host.cable.receive() is None
    assert (delivered(host, device), host.read()) == (b"", b"ours")


@pytest.mark.parametrize(("bits", "in_time"), [(14, True), (30, False)])
def test_a_transaction_times_out(bits, in_time):
    host, device = opened()
    host.cable.send(token(OUT, host.address, 1))
    host.cable.hold(J, bits * BIT)
    host.cable.send(data(0, b"x"))
    assert (host.cable.receive() == bytes([ACK])) == in_time
    offer(host, device, b"y")
    host.exchange(IN, 1)
    host.cable.hold(J, bits * BIT)
    host.cable.send(bytes([ACK]))
    assert (host.exchange(IN, 1) != data(0, b"y")) == in_time


def test_only_a_long_se0_is_a_reset():
    host, device = opened()
    host.cable.hold(SE0, 2.4e-6)
    assert_carries(host, device, b"still here")
    host.reset(10e-3)
    assert host.descriptor(DEVICE)[1] == DEVICE
    assert host.exchange(IN, 1) is None


def test_suspend_and_resume_keep_everything():
    host, device = opened()
    assert_carries(host, device, b"before")
    host.cable.hold(J, 4e-3)
    start = host.cable.time
    host.cable.drive([K, SE0, J], [start, start + 20e-3, start + 20e-3 + 1.33e-6])
    assert_carries(host, device, b"after")


def test_the_pull_up_is_off_in_reset():
    _, device = plugged()
    assert device.get("pins.usb_pullup")
    device.set("reset", 1)
    device.run(12)
    assert not device.get("pins.usb_pullup")
