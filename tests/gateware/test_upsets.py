"""A reset, a power-up, a break or a change of client, at any moment, keys nothing unasked."""

import numpy as np
import pytest

from gateware.design import Design
from gateware.drivers.uart import UartReceiver
from gateware.hosts.uart import UartHost
from markspace.kiss import KissReader, kiss_frame
from sim.audio.sound_card import pack_samples
from sim.board.core import CoreSimulation
from sim.board.pins import PinBench
from sim.engine.compiled import CompiledDesign
from sim.models.uart import edges_of
from tests.gateware.links.station import Station
from tests.support import SABM, frames_in

BIT = 104  # clocks, at 115,200 baud
#: Joined in the middle of `01` or `00`, a port can read `C0 00`: the start of a frame.
TREACHEROUS = b"\x01\x00\x00\xff\x7f\x55tail"
EAGER = "c0 02 ff c0"


def line_of(message, *, gap, start=BIT):
    """The clocks and levels of characters with `gap` bits of idle line after each."""
    characters = [
        edges_of(bytes([byte]), start=start + at * (10 + gap) * BIT, bit_clocks=BIT)
        for at, byte in enumerate(message)
    ]
    return [np.concatenate(column) for column in zip(*characters, strict=True)]


def pulse_reset(simulation, at):
    simulation.send("reset", [1, 0], clocks=[at, at + 3])


@pytest.fixture(scope="module")
def uart():
    return CompiledDesign(UartReceiver(clock_hz=12e6, baud=115_200))


@pytest.mark.parametrize("gap", [0, 1, 3, 12])
def test_after_a_reset_a_port_gives_only_bytes_that_were_sent(uart, gap):
    clocks, levels = line_of(TREACHEROUS, gap=gap)
    later = clocks[-1] + 30 * BIT
    for moment in range(0, clocks[-1], BIT // 3):
        port = uart.start()
        port.send("rx", levels, clocks=clocks)
        port.send("rx", line_of(b"k", gap=0)[1], clocks=line_of(b"k", gap=0, start=later)[0])
        pulse_reset(port, moment)
        port.run(later + 12 * BIT)
        events = port.events("o")
        got = bytes(events.values[events.clocks > moment + 1].tolist())
        assert got and (TREACHEROUS + b"k").endswith(got), moment


def test_a_slow_kiss_port_waits_out_the_character_that_a_reset_split():
    design, clock_hz = Design(link="kiss", serial_baud=9600), 9600 * BIT
    host = CompiledDesign(UartHost(design, clock_hz=clock_hz))
    clocks, levels = line_of(TREACHEROUS, gap=3)
    for moment in range(0, clocks[-1], BIT):
        port = host.start()
        port.send("pins.serial_rx", levels, clocks=clocks)
        pulse_reset(port, moment)
        port.run(clocks[-1] + 12 * BIT)
        events = port.events("from_host")
        assert TREACHEROUS.endswith(bytes(events.values[events.clocks > moment + 1].tolist()))


@pytest.mark.parametrize("bits", [1, 5, 7, 9, 40])
def test_a_line_that_is_low_at_power_up_gives_no_byte(uart, bits):
    port = uart.start()
    port.send("rx", [0, 1], clocks=[0, bits * BIT])
    port.run((bits + 12) * BIT)
    assert not port.queued("o")


@pytest.mark.parametrize("upset", ["reset", "break"])
def test_the_rest_of_a_kiss_frame_is_never_sent(upset):
    frame = kiss_frame(TREACHEROUS)
    clocks, levels = line_of(frame, gap=3)
    for moment in range(11 * BIT, clocks[-1] - 10 * BIT, 3 * BIT // 2):
        bench = PinBench(Design(link="kiss", modem="g3ruh", tx_delay=0.02))
        bench["button"] = 1  # so that whatever is queued is sent at once
        bench.simulation.watch("pins.led_transmit")
        line = np.repeat(levels, np.diff(clocks, append=clocks[-1] + 30 * BIT))
        if upset == "reset":
            pulse_reset(bench.simulation, moment)
        else:
            # A port ends its break between characters.
            line[moment - BIT : (moment // (13 * BIT) + 2) * 13 * BIT - 2 * BIT] = 0
        edges = np.flatnonzero(np.diff(line, prepend=1))
        bench.simulation.send("pins.serial_rx", line[edges], clocks=BIT + edges)
        bench.simulation.run(len(line) + 20 * BIT)
        assert not bench.simulation.take("pins.led_transmit").any(), moment
    bench.run(bench.write(kiss_frame(SABM)) + 0.1)
    assert KissReader().feed(bench.read()) == [b"\0" + SABM]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (Design(link="kiss"), bytes.fromhex(EAGER) + kiss_frame(SABM) * 3),
        (Design(), bytes(600)),
        (Design(link="async"), b"characters"),
        (Design(modem="trento"), b"bursts"),
        (Design(link="audio"), pack_samples(np.full(10_000, 999), ptt=True)),
    ],
    ids=["kiss", "serial", "async", "trento", "audio"],
)
def test_a_reset_ends_a_transmission_for_good(design, message):
    for samples in (0, 1, 50, 700, 3000):
        board = CoreSimulation(design)
        board.simulation.set("force_duplex", 1)
        board.step(host=message)
        board.step(samples=samples + 1)
        assert board["ptt"] or samples < 700
        pulse_reset(board.simulation, board.simulation.clock)
        board.simulation.run(5)
        board.simulation.watch("ptt")
        assert not board.step(samples=board.sample_rate // 2).any()
        assert not board.simulation.take("ptt").any()


@pytest.mark.parametrize("pause", [0.12, 0.5, 0.98, 1.02])
@pytest.mark.parametrize("kept", [2, 3, 10, 17])
def test_a_new_client_does_not_finish_the_last_ones_frame(kept, pause):
    tnc = Station(clear_channel=True)
    tnc.write(kiss_frame(SABM)[:kept])
    tnc.run(pause)
    tnc.write("c0")
    tnc.run(0.015)
    tnc.write(kiss_frame(SABM + b"new")[1:])
    tnc.finish()
    assert frames_in(tnc.audio) == [SABM + b"new"]
    assert tnc.counted() == {"sent": 1, "abandoned": 1}


@pytest.mark.parametrize(("pause", "then"), [(0.5, "c0 c0 00"), (0.09, "c0 00")])
def test_a_slow_client_may_finish_one_frame_and_begin_the_next(pause, then):
    tnc = Station(clear_channel=True)
    tnc.write(kiss_frame(SABM)[:-1])
    tnc.run(pause)
    tnc.write(f"{then} 21 c0")
    tnc.finish()
    assert frames_in(tnc.audio) == [SABM, b"!"]


def test_a_terminal_that_echoes_the_audio_link_does_not_key_it():
    board = CoreSimulation(Design(link="audio"))
    board.simulation.watch("ptt")
    board.step(audio=np.full(1000, 999))
    board.step(host=board.received().host_bytes)
    board.step(samples=6000)
    assert not board.simulation.take("ptt").any()
