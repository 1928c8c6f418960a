"""The netlists that become bitstreams, at their pins from power-up, against the references."""

import numpy as np
import pytest

from markspace.kiss import kiss_frame
from sim.engine.compiled import Events
from sim.engine.netlist import NetlistSimulation
from sim.models.uart import characters_of, edges_of
from tests.support import afsk, burst_bits, frames_in, levels_in, nrzi, packet_audio, ui_frame

pytestmark = pytest.mark.slow

CLOCK_HZ = 12_000_000
FRAME = kiss_frame(ui_frame(b"echo"))
RELEASED = Events(np.array([0]), np.array([1]))


def typed(text, baud):
    edges = edges_of(text, start=2000, bit_clocks=CLOCK_HZ / baud)
    return Events(np.r_[0, edges.clocks], np.r_[1, edges.values])


def printed(pins, baud, clocks):
    return characters_of(pins["serial_tx"], end=clocks, bit_clocks=CLOCK_HZ / baud)[0]


@pytest.fixture
def netlist_of(peer, built, tmp_path):
    peer("verilator")
    return lambda options, board="icebreaker": NetlistSimulation(built(board, options)[0], tmp_path)


def test_default_design(netlist_of):
    netlist, clocks = netlist_of(""), 3 * CLOCK_HZ
    assert len(netlist.compared) > 500
    audio = np.pad(packet_audio(ui_frame(b"heard"), lead=6), (20, 480))
    ones = np.floor(np.cumsum(np.repeat(0.5 + audio / 65_536, 250))).astype(int)
    comparator = Events(np.arange(len(ones) - 1), np.diff(ones))
    # Typed at once: the board has to wait for the channel.
    inputs = {"serial_rx": typed(b"\0\xffsent", 115_200), "button": RELEASED, "adc_in": comparator}
    pins = netlist.run(inputs, clocks=clocks, until="ptt")
    assert printed(pins, 115_200, clocks) == b"heard"
    assert pins["ptt"].values.tolist() == [0, 1, 0]
    keyed = np.arange(*pins["ptt"].clocks[1:] // 250 * 250)
    sent = pins["dac_out"].at(keyed).reshape(-1, 250).sum(axis=1) - 125
    assert [frame[16:] for frame in frames_in(np.where(abs(sent) > 2, sent, 0))] == [b"\0\xffsent"]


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


LOOPED_TNC = "--frontend loopback --link kiss --tx-delay 0.01 --serial-baud 921600 --modem"


@pytest.mark.parametrize(
    ("board", "options", "baud", "sent", "clocks"),
    [
        ("icestick", "--frontend loopback --lead 0.005", 115_200, b"\0echo", 800_000),
        ("icebreaker", f"{LOOPED_TNC} g3ruh --baud 76800", 921_600, FRAME, 400_000),
        ("icebreaker", f"{LOOPED_TNC} msk", 921_600, FRAME, 400_000),
    ],
    ids=["delay", "g3ruh", "msk"],
)
def test_other_modems_echo(netlist_of, board, options, baud, sent, clocks):
    inputs = {"serial_rx": typed(sent, baud), "button": RELEASED}
    assert printed(netlist_of(options, board).run(inputs, clocks=clocks), baud, clocks) == sent
