"""The cells of docs/modes.md that no other test takes to the pins, each round its own loop."""

import numpy as np
import pytest

from gateware.design import Design
from markspace.kiss import kiss_frame
from sim.board.pins import PinBench
from tests.gateware.links.clocked import at_rising_edges, without_nrzi
from tests.support import SABM, hdlc_bits, nrzi, stuffed

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("link", "modem"),
    [("kiss", "bell202"), ("kiss", "trento"), ("serial", "trento"), ("serial", "msk")],
)
def test_packet_links(link, modem):
    bench = PinBench(Design(link=link, modem=modem, frontend="loopback", tx_delay=0.03))
    bench.write(sent := kiss_frame(SABM))
    bench.run(0.08 + 360 / bench.design.baud)
    assert bench.read() == sent


def test_serial_link_over_an_outside_modem():
    bench = PinBench(
        Design(link="serial", modem="external", baud=9600, full_duplex=True, tx_delay=0.01)
    )
    bench.write(b"outside")
    for half_bit in range(1600):
        bench["modem_rx_data"] = bench["modem_tx_data"]
        bench["modem_tx_clock"] = bench["modem_rx_clock"] = half_bit % 2
        bench.run(1 / 19_200)
    assert bench.read() == b"outside"


@pytest.mark.parametrize(
    ("modem", "baud"),
    [("delay", 1200), ("trento", 1200), ("g3ruh", 9600), ("g3ruh", 307_200), ("msk", 56_000)],
)
def test_bits_link(modem, baud):
    bench = PinBench(Design(link="bits", modem=modem, baud=baud, frontend="loopback"))
    pins = ("pins.bits_rx_clock", "pins.bits_rx_data")
    for pin in pins:
        bench.simulation.watch(pin)
    bench["bits_ptt"] = 1
    for level in nrzi(hdlc_bits(SABM, lead=20, tail=5)):
        for clock in (1, 0):
            while bench["bits_tx_clock"] != clock:
                bench.run(0.1 / baud)
        bench["bits_tx_data"] = level
    clock, data = map(bench.simulation.events, pins)
    assert f"01111110{stuffed(SABM)}01111110" in without_nrzi(at_rising_edges(clock, data))
    assert np.diff(clock.clocks[2:]).min() >= bench.clock_hz / baud / 5
