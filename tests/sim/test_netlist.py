"""The netlists that become bitstreams, at their pins from power-up, against the references."""

import json
import shutil

import numpy as np
import pytest

from markspace.kiss import kiss_frame
from sim.engine.compiled import Events, SimulationError
from sim.engine.netlist import NetlistSimulation
from tests.sim.at_the_pins import CLOCK_HZ, comparator_for, printed, transmission, typed
from tests.support import afsk, burst_bits, frames_in, levels_in, nrzi, packet_audio, ui_frame

pytestmark = pytest.mark.slow

FRAME = kiss_frame(ui_frame(b"echo"))
RELEASED = Events(np.array([0]), np.array([1]))


@pytest.fixture
def netlist_of(peer, built, tmp_path):
    peer("verilator")
    return lambda options, board="icebreaker": NetlistSimulation(built(board, options)[0], tmp_path)


@pytest.mark.parametrize(("board", "released"), [("icebreaker", 1), ("ulx3s", 0)])
def test_default_design(netlist_of, board, released):
    netlist, clocks = netlist_of("", board), 3 * CLOCK_HZ
    assert len(netlist.compared) > 500 and netlist.clock_hz == CLOCK_HZ
    comparator = comparator_for(np.pad(packet_audio(ui_frame(b"heard"), lead=6), (20, 480)))
    button = Events(np.array([0]), np.array([released]))
    # Typed at once: the board has to wait for the channel.
    inputs = {"serial_rx": typed(b"\0\xffsent", 115_200), "button": button, "adc_in": comparator}
    pins = netlist.run(inputs, clocks=clocks, until="ptt")
    assert printed(pins, 115_200, clocks) == b"heard"
    sent = transmission(pins["ptt"], pins["dac_out"])
    assert [frame[16:] for frame in frames_in(sent * (abs(sent) > 600))] == [b"\0\xffsent"]


def test_trento_design(netlist_of):
    netlist, clocks = netlist_of("--modem trento --frontend ltc"), 300_000
    idle = {"serial_rx": RELEASED, "button": RELEASED, "spi_miso": RELEASED}
    pins = netlist.run({**idle, "serial_rx": typed(b"\xfd", 9600)}, clocks=2 * clocks)
    sck, select, convert = (pins[name] for name in ("spi_sck", "dac_cs_n", "adc_conv"))
    rises = sck.clocks[sck.values == 1]
    bits = pins["spi_mosi"].at(rises[select.at(rises) == 0])
    codes = bits[: len(bits) // 24 * 24].reshape(-1, 24)[:, 8:20] @ (1 << np.arange(12)[::-1])
    (levels,) = levels_in(np.where(abs(codes - 2048) > 16, codes - 2048, 0), rate=60_000)
    assert levels == nrzi(burst_bits(0xFD))

    # The bus keeps the same time in every run, so the ADC's answers can be laid out beforehand.
    audio = np.pad(afsk(nrzi(burst_bits(0x7E)), rate=60_000), (100, 600)) >> 2
    first = np.searchsorted(rises, convert.clocks[convert.values == 1][: len(audio)])
    answers = Events(
        rises[first[:, None] + 18 + np.arange(14)].ravel(),
        (audio[:, None] >> np.arange(14)[::-1] & 1).ravel(),
    )
    pins = netlist.run({**idle, "spi_miso": answers}, clocks=clocks)
    assert printed(pins, 9600, clocks) == b"\x7e"


LOOPED_STICK = "--frontend loopback --lead 0.005"
LOOPED_TNC = "--frontend loopback --link kiss --tx-delay 0.01 --serial-baud 921600 --modem"


@pytest.mark.parametrize(
    ("board", "options", "baud", "sent", "clocks"),
    [
        ("icestick", LOOPED_STICK, 115_200, b"\0echo", 800_000),
        ("icebreaker", f"{LOOPED_TNC} g3ruh --baud 76800", 921_600, FRAME, 400_000),
        ("icebreaker", f"{LOOPED_TNC} msk", 921_600, FRAME, 400_000),
    ],
    ids=["delay", "g3ruh", "msk"],
)
def test_other_modems_echo(netlist_of, board, options, baud, sent, clocks):
    inputs = {"serial_rx": typed(sent, baud), "button": RELEASED}
    assert printed(netlist_of(options, board).run(inputs, clocks=clocks), baud, clocks) == sent


def test_a_fault_planted_in_the_placed_netlist_is_found(peer, built, tmp_path):
    peer("verilator")
    faulty = shutil.copytree(built("icestick", LOOPED_STICK)[0], tmp_path / "faulty")
    routed = json.loads((faulty / "routed.json").read_text())
    top = routed["modules"]["top"]
    nets = [wire["bits"] for name, wire in top["netnames"].items() if "modem.receiver" in name]
    victim = next(
        cell["parameters"]
        for _, cell in sorted(top["cells"].items())
        if cell["parameters"].get("DFF_ENABLE") == "1" and cell["connections"]["O"] in nets
    )
    victim["LUT_INIT"] = victim["LUT_INIT"].translate(str.maketrans("01", "10"))
    (faulty / "routed.json").write_text(json.dumps(routed))
    netlist = NetlistSimulation(faulty, tmp_path / "simulation")
    with pytest.raises(SimulationError, match=r"netlist's top\.core\.modem\..* is wrong"):
        netlist.run({"serial_rx": typed(b"\0echo", 115_200)}, clocks=800_000)
