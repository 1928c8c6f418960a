"""Enumeration, requests known and unknown, and the descriptors as Wireshark reads them."""

import random
import struct
import subprocess
from contextlib import suppress

import pytest

from gateware.core import Core
from gateware.design import Design
from gateware.hosts.usb.descriptors import descriptors, parse_id
from gateware.top import Top
from sim.models.usb.host import (
    CONFIGURATION,
    DEVICE,
    GET_DESCRIPTOR,
    GET_LINE_CODING,
    SET_ADDRESS,
    SET_CONFIGURATION,
    SET_CONTROL_LINE_STATE,
    SET_LINE_CODING,
    Stall,
    setup_packet,
)
from sim.models.usb.packets import ACK, IN, NAK, OUT, SETUP, STALL, J, data, token
from sim.models.usb.systems import open_as_linux, open_as_windows
from tests.gateware.hosts.plugged import (
    CLEAR_HALT,
    GET_CONFIGURATION,
    GET_ENDPOINT_STATUS,
    GET_STATUS,
    SET_HALT,
    assert_carries,
    delivered,
    opened,
    plugged,
)


@pytest.mark.parametrize("system", [open_as_linux, open_as_windows])
def test_enumerates_and_carries_bytes(system):
    host, device = plugged()
    system(host)
    assert_carries(host, device, bytes(range(256)))
    assert host.exchange(IN, 2) == bytes([NAK])


def test_wireshark_reads_a_serial_port_with_no_complaint(peer, tmp_path):
    host, device = opened()
    assert_carries(host, device, b"hello")
    capture = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, 288)  # USB 2.0 packets
    for time, packet in host.cable.log:
        capture += struct.pack("<4I", 0, round(time * 1e9), len(packet), len(packet)) + packet
    (tmp_path / "usb.pcap").write_bytes(capture)
    command = [peer("tshark"), "-n", "-V", "-r", tmp_path / "usb.pcap"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Expert Info" not in said and "Malformed" not in said
    for line in (
        "CRC5 Status: Good",
        "CRC Status: Good",
        "bDeviceClass: Communications and CDC Control (0x02)",
        "bDeviceSubClass: 2",
        "(0x1209)",
        "wTotalLength: 67",
        "bInterfaceSubClass: Abstract Control Model (0x02)",
        "bInterfaceProtocol: No class specific protocol required (0x00)",
        "Header Functional Descriptor",
        "CDC: 0x0110",
        "Call Management Functional Descriptor",
        "Line Requests and State Notification: Supported",
        "Subordinate Interface: 0x01",
        "Interrupt-Transfer",
        "bInterfaceClass: CDC-Data (0x0a)",
        "bString: Markspace modem",
        "SET CONTROL LINE STATE",
    ):
        assert line in said
    assert said.count("Bulk-Transfer") == 2


def test_a_descriptor_is_cut_to_the_length_asked_for():
    host, _ = opened()
    whole = host.descriptor(CONFIGURATION)
    for length in (0, 1, 8, 63, 64, 65, 66, 67, 68, 128, 256, 257, 0xFFFF):
        assert host.descriptor(CONFIGURATION, length=length) == whole[:length]


def test_a_control_transfer_survives_lost_acks_and_may_be_given_up():
    host, _ = opened()
    whole = host.descriptor(CONFIGURATION)
    request = setup_packet(GET_DESCRIPTOR, CONFIGURATION << 8, 0, 255)
    host.setup(request)
    host.setup(request)
    assert host.exchange(IN, 0) == data(1, whole[:64])
    assert host.get(0) == whole[:64]
    assert host.exchange(IN, 0) == data(0, whole[64:])
    assert [host.exchange(OUT, 0, data(1, b"")) for _ in range(2)] == [bytes([ACK])] * 2
    for give_up in (lambda: None, host.reset):
        host.setup(request)
        host.get(0)
        give_up()
        assert host.descriptor(CONFIGURATION) == whole


def test_the_address_changes_only_after_the_status_stage():
    host, _ = plugged()
    host.setup(setup_packet(SET_ADDRESS, 127))
    assert host.exchange(IN, 0) == data(1, b"")
    assert host.get(0) == b""
    assert host.exchange(IN, 0) is None
    host.address = 127
    assert host.descriptor(DEVICE)[1] == DEVICE


def test_the_line_coding_reads_back():
    host, _ = opened()
    coding = struct.pack("<IBBB", 1_500_000, 2, 1, 7)
    host.control_write(SET_LINE_CODING, payload=coding)
    for lines in range(4):
        host.control_write(SET_CONTROL_LINE_STATE, lines)
    assert host.control_read(GET_LINE_CODING, length=64) == coding


def test_the_data_endpoints_exist_only_while_configured():
    host, device = opened()
    assert_carries(host, device, b"toggles move")
    assert host.control_read(GET_CONFIGURATION, length=1) == b"\1"
    host.control_write(SET_CONFIGURATION, 0)
    assert host.control_read(GET_CONFIGURATION, length=1) == b"\0"
    assert host.exchange(IN, 1) is None and host.exchange(OUT, 1, data(0, b"x")) is None
    host.configure(host.descriptor(CONFIGURATION))
    assert_carries(host, device, b"and start again")


@pytest.mark.parametrize("endpoint", [0x01, 0x81, 0x82])
def test_an_endpoint_halts_and_clearing_it_restarts_its_toggle(endpoint):
    host, device = opened()
    assert_carries(host, device, b"toggles move")
    host.control_write(SET_HALT, 0, endpoint)
    for each in (0, 0x01, 0x81, 0x82):
        status = host.control_read(GET_ENDPOINT_STATUS, 0, each, length=2)
        assert status == bytes([each == endpoint, 0])
    with pytest.raises(Stall):
        host.get(endpoint) if endpoint & 0x80 else host.put(endpoint, b"lost")
    host.control_write(CLEAR_HALT, 0, endpoint)
    host.toggles[endpoint] = 0
    assert_carries(host, device, b"next")


@pytest.mark.parametrize(
    "packet",
    [
        setup_packet(GET_DESCRIPTOR, 0x0600, 0, 10),  # a high-speed device's qualifier
        setup_packet(GET_DESCRIPTOR, 0x0F00, 0, 5),  # BOS
        setup_packet(GET_DESCRIPTOR, 0x0201, 0, 9),
        setup_packet(GET_DESCRIPTOR, 0x0303, 0x409, 255),
        setup_packet(SET_CONFIGURATION, 2),
        setup_packet(SET_ADDRESS, 128),
        setup_packet((0, 3), 1),  # remote wake-up
        setup_packet((1, 11), 1, 1),  # another alternate setting
        setup_packet(SET_HALT, 0, 0x02),
        setup_packet(GET_ENDPOINT_STATUS, 0, 0x83, 2),
        setup_packet((0x21, 0x23), 100),  # break
        setup_packet((0x21, 0), 0, 0, 4),  # an encapsulated command
        setup_packet(SET_LINE_CODING, 0, 2, 7),
        setup_packet((0xC0, 6), 0x0100, 0, 18),  # a vendor's
        setup_packet(GET_STATUS, 0, 0, 2)[:7],
        setup_packet(GET_STATUS, 0, 0, 2) + b"\0",
    ],
    ids=bytes.hex,
)
def test_an_unknown_request_stalls_until_the_next(packet):
    host, device = opened()
    host.setup(packet)
    assert host.exchange(IN, 0) == host.exchange(OUT, 0, data(1, b"1234")) == bytes([STALL])
    assert host.control_read(GET_STATUS, length=2) == b"\0\0"
    assert_carries(host, device, b"next")


def _wild_request(rng):
    kinds = [(0x80, 6), (0x21, 0x20), (0xA1, 0x21), (0, 9), (2, 1), (2, 3), (0x82, 0), (0x81, 10)]
    numbers = [0, 0, 0, 1, 1, 7, 64, 0x81, 0x100, 0x200, 0x302, rng.getrandbits(16)]
    request = bytearray(setup_packet(rng.choice(kinds), *rng.choices(numbers, k=3)))
    if rng.random() < 0.4:
        request[rng.randrange(8)] = rng.getrandbits(8)
    return rng.choice([bytes(request)] * 8 + [rng.randbytes(8), rng.randbytes(rng.randrange(65))])


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 30))]
)
def test_fuzzed_requests_and_noise_reach_no_link_and_do_no_lasting_harm(seed):
    rng = random.Random(seed)
    host, device = opened(seed=seed)
    known = descriptors(0x1209, 1)
    for _ in range(150):
        host.setup(request := _wild_request(rng))
        for _ in range(rng.randrange(4)):  # stages in any order, of any size
            if rng.getrandbits(1):
                with suppress(Stall):
                    host.get(0)
            else:
                assert host.exchange(
                    OUT, 0, data(rng.getrandbits(1), rng.randbytes(rng.randrange(65)))
                )
            if request[:2] == bytes(SET_ADDRESS):
                open_as_linux(host)
        if rng.random() < 0.1:
            host.cable.send(token(SETUP, host.address, rng.randrange(1, 16)))
            host.cable.send(data(0, request))
            assert host.cable.receive() is None
        if rng.random() < 0.1:  # a plug that rattles
            states = [(rng.getrandbits(1), rng.getrandbits(1)) for _ in range(200)]
            times = sorted(host.cable.time + rng.uniform(0, 1e-5) for _ in range(201))
            host.cable.drive([*states, J], times)
            host.cable.hold(J, 1e-6)
    assert delivered(host, device) == b""
    assert {key: host.descriptor(*key) for key in known} == known
    host.configure(known[CONFIGURATION, 0])
    assert_carries(host, device, b"next")


def test_another_id_reaches_the_descriptor():
    assert descriptors(*parse_id("1D50:614f"))[DEVICE, 0][8:12] == bytes.fromhex("501d 4f61")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"usb_id": "1209"}, "four hex digits each"),
        ({"usb_id": "12090:0001"}, "four hex digits each"),
        ({"usb_id": ""}, "four hex digits each"),
        ({"flow": "xonxoff"}, "leave out --flow"),
        ({"serial_baud": 9600}, "leave out --serial-baud"),
        ({"host": "uart", "usb_id": "1209:0002"}, "goes with --host usb"),
    ],
)
def test_refuses_options_that_cannot_work(options, message):
    with pytest.raises(ValueError, match=message):
        Core(Design(**{"host": "usb", **options}))


def test_refuses_another_clock():
    with pytest.raises(ValueError, match="needs a clock of 12 MHz, not 24"):
        Top(Design(host="usb"), clock_hz=24e6)
