"""Clock and data pins: our modem under an outside TNC, and our TNC over an outside modem."""

import numpy as np
import pytest

from gateware.design import Design
from markspace.kiss import KissReader, kiss_frame
from sim.board.pins import PinBench
from sim.engine.compiled import Events
from tests.gateware.links.clocked import at_rising_edges, without_nrzi
from tests.support import SABM, frames_in, hdlc_bits, nrzi, packet_audio, stuffed


def test_outside_tnc_sends_through_our_modem():
    bench, levels = PinBench(Design(link="bits")), nrzi(hdlc_bits(SABM, lead=3))
    bench.simulation.watch("pins.ptt")
    bench.simulation.watch("pins.bits_tx_clock")

    def wait_for_clock(level):
        while bench["bits_tx_clock"] != level:
            bench.run(5e-5)

    for ptt, level in [(0, 0), *((1, level) for level in levels), *[(0, 0)] * 4]:
        wait_for_clock(1)
        wait_for_clock(0)
        bench["bits_ptt"], bench["bits_tx_data"] = ptt, level
    clock = bench.simulation.events("pins.bits_tx_clock")
    periods = np.diff(clock.clocks[clock.values == 1]) / bench.clock_hz
    assert periods == pytest.approx(1 / 1200, rel=0.03)
    assert bench.simulation.take("pins.ptt").tolist() == [0, 1, 0]
    audio = bench.recording()[1:]
    assert frames_in(np.where(np.abs(audio) > 500, audio, 0)) == [SABM]


def test_outside_tnc_hears_through_our_modem():
    bench = PinBench(Design(link="bits"))
    pins = [f"pins.bits_{name}" for name in ("rx_clock", "rx_data", "carrier")]
    for pin in pins:
        bench.simulation.watch(pin)
    bench.run(bench.play(packet_audio(SABM, lead=12)) + 0.05)
    clock, data, carrier = map(bench.simulation.events, pins)
    assert f"01111110{stuffed(SABM)}01111110" in without_nrzi(at_rising_edges(clock, data))
    assert carrier.values.tolist() == [0, 1, 0]


def test_our_tnc_waits_for_an_outside_modems_carrier_and_then_drives_it():
    bench = PinBench(Design(link="kiss", modem="external", baud=9600, tx_delay=0.01))
    simulation, heard = bench.simulation, nrzi(hdlc_bits(SABM + b"in", lead=3))
    # The modem has a crystal of its own.
    clock = Events(np.rint(np.arange(2000) * 6e6 / 9601.7).astype(int), np.arange(2000) % 2)
    for name in ("tx_clock", "rx_clock"):
        simulation.send(f"pins.modem_{name}", clock.values, clocks=clock.clocks)
    simulation.send("pins.modem_rx_data", heard, clocks=clock.clocks[::2][: len(heard)])
    simulation.send("pins.modem_carrier", [1, 0], clocks=[0, 400_000])
    simulation.watch("pins.modem_tx_data")
    simulation.watch("pins.ptt")
    bench.write(bytes.fromhex("c0 02 ff c0") + kiss_frame(SABM + b"out"))
    bench.run(0.1)
    assert KissReader().feed(bench.read()) == [b"\0" + SABM + b"in"]
    ptt, data = simulation.events("pins.ptt"), simulation.events("pins.modem_tx_data")
    assert ptt.values.tolist() == [0, 1, 0]
    assert 400_000 < ptt.clocks[1] < data.clocks[1] < data.clocks[-1] < ptt.clocks[2]
    assert f"01111110{stuffed(SABM + b'out')}01111110" in without_nrzi(at_rising_edges(clock, data))
