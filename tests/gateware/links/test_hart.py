"""`--preset hart` at the pins, with messages from the hart-protocol package."""

import struct

import hart_protocol
import numpy as np
import pytest
import serial

from gateware.design import Design
from markspace.bench.characters import character_levels
from markspace.bench.packets import fsk
from sim.board.core import CoreSimulation
from sim.board.pins import PinBench
from sim.models.circuits.base import LINE_VOLTS
from tests.support import levels_in

ADDRESS = hart_protocol.tools.calculate_long_address(0x11, 0x22, b"\x33\x44\x55")
REQUEST = hart_protocol.universal.read_primary_variable(ADDRESS)
BIT = 10_000  # clocks


def reply():
    """The package packs only requests; a reply differs in its delimiter."""
    packed = hart_protocol.tools.pack_command(ADDRESS, 1, b"\0\0\x20" + struct.pack(">f", 21.5))
    body = b"\x86" + packed[6:-1]
    return packed[:5] + body + hart_protocol.tools.calculate_checksum(body)


def on_the_loop(message, volts_peak_to_peak, **timing):
    wave = fsk(character_levels(message, parity="odd", **timing))
    return np.rint(wave * volts_peak_to_peak / 2 / LINE_VOLTS * 32767)


@pytest.fixture(params=["bell202", pytest.param("delay", marks=pytest.mark.slow)])
def design(request):
    return Design(link="async", preset="hart", modem=request.param)


def test_request_goes_out_in_time_with_no_gap_and_no_echo(design):
    bench = PinBench(design, wired=True)
    bench.simulation.watch("pins.ptt")
    first_byte_in = bench.write(REQUEST[:1]) * bench.clock_hz
    bench.write(REQUEST[1:])
    bench.run(0.17)
    audio = bench.recording()[1:]
    (levels,) = levels_in(np.where(np.abs(audio) > 500, audio, 0))
    characters = character_levels(REQUEST, lead=0, tail=0, parity="odd").tolist()
    lead = levels.index(0)
    assert levels[lead:] == characters + [1] * (len(levels) - lead - len(characters))
    _, on, off = bench.simulation.events("pins.ptt").clocks
    assert on - first_byte_in + lead * BIT <= 5 * BIT
    assert off - on - (lead + len(characters)) * BIT <= 3 * BIT
    assert bench.read() == b""


@pytest.mark.parametrize("volts", [0.12, 1.5])
def test_reply_is_detected_in_time_and_parses(design, volts):
    bench = PinBench(design)
    bench.run(0.01)
    start = bench.simulation.clock
    bench.simulation.watch("pins.led_carrier")
    seconds = bench.play(on_the_loop(reply(), volts, lead=2, tail=1))
    bench.run(seconds + 0.03)
    _, on, off = bench.simulation.events("pins.led_carrier").clocks - start
    assert 0 < on <= 6 * BIT and 0 < off - seconds * bench.clock_hz <= 6 * BIT
    with serial.serial_for_url("loop://") as port:
        port.write(heard := bench.read())
        assert next(hart_protocol.Unpacker(port)).primary_variable == 21.5
    assert heard.endswith(reply()[2:])


def test_a_signal_under_80_millivolts_is_no_carrier(design):
    board = CoreSimulation(design)
    board.simulation.watch("carrier")
    parts = list(board.decode([on_the_loop(reply(), 0.078)]))
    assert not board.simulation.take("carrier").any()
    assert not any(part.host_bytes for part in parts)
