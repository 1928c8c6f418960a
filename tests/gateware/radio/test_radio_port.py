"""The radio port at the pins, through requests written out as its manual gives them."""

import random

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gateware.design import Design
from gateware.frontends import Frontend
from gateware.modems import Modem
from gateware.radio.meter import Voltmeter
from markspace.kiss import KissReader, kiss_frame
from sim.board.pins import PinBench
from sim.engine.compiled import CompiledDesign
from sim.models.circuits.sigma_delta import SigmaDeltaCircuit
from sim.models.uart import characters_of, edges_of
from tests.support import ui_frame

DESIGN = Design(link="kiss", modem="g3ruh", radio_port=True, tx_delay=0.02, serial_baud=1_500_000)
FULL_DUPLEX = b"\xc0\x05\x01\xc0"
FRAME = kiss_frame(ui_frame(b"hello"))


def request(letter, argument):
    return kiss_frame(bytes([0x4D, letter, argument]), 0x06)


def tell(bench, *messages):
    bench.run(bench.write(b"".join(messages)) + 1e-5)


def ask(bench, take=0):
    """What the UART had received, and the six bytes."""
    tell(bench, request(ord("R"), take))
    bench.run(0.004)
    (reply,) = KissReader().feed(bench.read())
    assert reply.startswith(b"\x06MR")
    return reply[3:-6], reply[-6:]


@pytest.fixture
def bench():
    bench = PinBench(DESIGN)
    bench.run(1e-4)
    return bench


@pytest.mark.parametrize(
    ("sending", "delay"),
    [
        (FRAME, 0),
        pytest.param(request(ord("1"), 1), 0, id="tone", marks=pytest.mark.slow),
        *(pytest.param(FRAME, n * 0.011, marks=pytest.mark.slow) for n in (1, 3, 4, 5)),
    ],
    ids=lambda value: "frame" if value == FRAME else None,
)
def test_the_lines_change_only_well_clear_of_ptt(bench, sending, delay):
    for pin in ("ptt", "radio_channel", "radio_spacing"):
        bench.simulation.watch(f"pins.{pin}")
    tell(bench, FULL_DUPLEX, sending)
    bench.run(delay)
    tell(bench, request(0x98, 0b1_1010), FRAME)
    assert ask(bench)[1][:2] == bytes([0, 0b1_1010])
    while not bench["radio_channel"]:
        bench.run(0.01)
        assert bench.simulation.clock < 0.3 * bench.clock_hz
    tell(bench, sending)
    bench.run(0.3)
    ptt, channel, spacing = (
        bench.simulation.events(f"pins.{pin}") for pin in ("ptt", "radio_channel", "radio_spacing")
    )
    assert (channel.values.tolist(), spacing.values.tolist()) == ([0, 0b1010], [0, 1])
    assert ptt.values.tolist() == [0, 1, 0, 1] and spacing.clocks[1] == channel.clocks[1]
    off, on = (ptt.clocks[2:] - channel.clocks[1]) / bench.clock_hz
    assert off <= -0.02 and on >= 0.27


def test_pins_are_driven_and_read_and_the_signal_is_measured(bench):
    assert [bench[f"radio_pin{n}.oe"] for n in range(4)] == [0] * 4
    tell(bench, request(0x99, 0b0110_0100))
    assert [bench[f"radio_pin{n}.oe"] for n in range(4)] == [0, 1, 1, 0]
    assert [bench[f"radio_pin{n}.o"] for n in (1, 2)] == [0, 1]
    bench["radio_pin0.i"] = bench["radio_pin2.i"] = bench["rssi_in"] = 1
    bench.run(0.001)
    assert ask(bench)[1] == bytes([0, 0, 0b0110_0100, 0b0101, 255, 0])
    assert not bench["rssi_feedback"]


def set_rate(bench, baud):
    low, high = (round(1_500_000 / baud) - 1).to_bytes(2, "little")
    tell(bench, request(0x9A, low), request(0x9B, high))
    bench.run(0.001)


def receive(bench, message, baud):
    """Put `message` on `radio_rx`, and return the seconds that it takes."""
    edges = edges_of(message, start=bench.simulation.clock + 100, bit_clocks=12e6 / baud)
    bench.simulation.send("pins.radio_rx", edges.values, clocks=edges.clocks)
    return (10 * len(message) + 2) / baud


@pytest.mark.parametrize(
    ("baud", "count", "error"), [(1200, 2, 0.02), (None, 12, -0.02), (115_200, 250, 0.015)]
)
def test_the_uart_relays_both_ways_at_once(bench, baud, count, error):
    rng = random.Random(count)
    out, back = (b"\xc0\xdb" + rng.randbytes(count) for _ in range(2))
    if baud:
        set_rate(bench, baud)
    baud = baud or 9600
    bench.run(10 / baud)
    bench.simulation.watch("pins.radio_tx")
    seconds = receive(bench, back, baud * (1 + error))
    tell(bench, *(request(ord("U"), byte) for byte in out))
    bench.run(seconds * 1.03)
    line = bench.simulation.events("pins.radio_tx")
    assert characters_of(line, end=bench.simulation.clock, bit_clocks=12e6 / baud)[0] == out
    assert ask(bench)[0] == b""
    assert ask(bench, take=1) == (back, bytes(6))
    assert ask(bench, take=1)[0] == b""


def test_losses_are_flagged_until_the_bytes_are_taken(bench):
    set_rate(bench, 250_000)
    flood = random.Random(0).randbytes(300)
    bench.run(receive(bench, flood, 250_000))
    assert ask(bench)[1][3] == 0b10_0000
    assert ask(bench, take=1) == (flood[:255], bytes([0, 0, 0, 0b10_0000, 0, 0]))
    set_rate(bench, 50)
    tell(bench, request(ord("U"), 0) * 260)
    assert ask(bench, take=1)[1][3] == 0b100_0000
    assert ask(bench)[1][3] == 0 and ask(bench)[1][5] >= 254


class Meter(wiring.Component):
    volts: In(16)
    reading: Out(8)

    def elaborate(self, platform):
        m = Module()
        pins = {"adc_in": In(1), "adc_feedback": Out(1), "dac_out": Out(1)}
        frontend = Frontend(Modem(baud=1, sample_rate=1), pins=pins)
        m.submodules.circuit = circuit = SigmaDeltaCircuit(frontend, clock_hz=12e6)
        m.submodules.meter = meter = Voltmeter()
        m.d.comb += [
            circuit.line_in.eq(self.volts - 2**15),
            circuit.pins.adc_feedback.eq(meter.feedback),
            meter.comparator.eq(circuit.pins.adc_in),
            self.reading.eq(meter.o),
        ]
        return m


def test_the_meter_reads_a_voltage_through_its_circuit():
    simulation, readings = CompiledDesign(Meter()).start(), []
    volts = np.linspace(0, 3.3, 34)
    for each in volts:
        simulation.set("volts", round(each / 3.3 * 65535))
        simulation.run(10_000)
        readings.append(simulation.get("reading") * 3.3 / 256)
    assert np.all(np.diff(readings) > 0) and np.abs(readings - volts).max() < 0.1


def test_only_the_kiss_link_has_it():
    with pytest.raises(
        ValueError, match="--radio-port would do nothing here; it goes with --link kiss"
    ):
        PinBench(Design(radio_port=True))
