"""KISS TNCs as nextpnr placed them, each trading a frame with a second, simulated, station."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from gateware.design import Design
from gateware.modes import find_mode
from markspace.kiss import kiss_frame
from sim.board.core import CoreSimulation
from sim.engine.compiled import Events
from sim.engine.netlist import NetlistSimulation
from sim.models.uart import characters_of, edges_of
from sim.models.usb.cable import Cable, Timing
from sim.models.usb.host import UsbHostModel
from sim.models.usb.systems import open_as_linux
from tests.sim.at_the_pins import CLOCK_HZ, RATE, comparator_for, transmission
from tests.support import ui_frame

HEARD, SENT = ui_frame(b"in"), ui_frame(b"\xc0\xff")
TXDELAY, DUPLEX, SET_HARDWARE = 1, 5, 6
STEP = 0.002  # seconds


class SerialHost:
    def __init__(self, pins, baud):
        self.pins, self.bit_clocks = pins, CLOCK_HZ / baud
        pins.watch("serial_tx")
        self.line = np.empty((2, 0), int)

    def write(self, message):
        edges = edges_of(message, start=self.pins.clock, bit_clocks=self.bit_clocks)
        self.pins.send("serial_rx", edges.values, clocks=edges.clocks)
        self.wait(10 * len(message) * self.bit_clocks / CLOCK_HZ)

    def wait(self, seconds):
        self.pins.run(round(seconds * CLOCK_HZ))

    def read(self):
        line = np.concatenate([self.line, self.pins.events("serial_tx")], axis=1)
        read, used = characters_of(Events(*line), end=self.pins.clock, bit_clocks=self.bit_clocks)
        self.line = line[:, used:]
        return read


class UsbPads:
    """The netlist's D+ and D-, as the ports that a `Cable` wants."""

    WIRES = ("usb_dp.level", "usb_dn.level", "usb_dp.driving", "usb_dn.driving")

    def __init__(self, pins):
        self.pins, self.run = pins, pins.run
        self.levels, self.driven = dict.fromkeys(self.WIRES, 0), 0

    @property
    def clock(self):
        return self.pins.clock

    def send(self, name, levels, *, clocks):
        self.pins.send(name.replace("host", "usb"), levels, clocks=clocks)

    def watch(self, _):
        for wire in self.WIRES:
            self.pins.watch(wire)

    def events(self, _):
        moments, changes = {}, []
        for wire in self.WIRES:
            for clock, level in zip(*self.pins.events(wire), strict=True):
                moments.setdefault(clock, {})[wire] = level
        for clock in sorted(moments):
            self.levels |= moments[clock]
            plus, minus, *enables = self.levels.values()
            assert enables[0] == enables[1]
            if (driven := (plus | minus << 1 | 0b100) * enables[0]) != self.driven:
                changes.append((clock, driven))
                self.driven = driven
        return Events(*np.array(changes, int).reshape(-1, 2).T)

    def take(self, name):
        return self.events(name).values


def assert_a_frame_goes_each_way(netlist, pins, host, mode):
    """In full duplex, so that the two overlap and the run is shorter."""
    far = CoreSimulation(Design(link="kiss", **find_mode(mode).options))
    settings = kiss_frame(b"\x06", TXDELAY) + kiss_frame(b"\x01", DUPLEX)
    audio = np.concatenate(list(far.encode([settings + kiss_frame(HEARD)]))).ravel()
    audio = resample_poly(np.trim_zeros(audio) / 2, RATE, far.sample_rate)
    stretch, (clocks, levels) = int(netlist.clock_hz // CLOCK_HZ), comparator_for(audio)
    # The quiet that follows is a level that changes in every clock.
    quiet = np.arange(len(clocks), len(clocks) + CLOCK_HZ // 4)
    pins.send(
        "adc_in", np.r_[levels, quiet % 2], clocks=pins.clock + stretch * np.r_[clocks, quiet]
    )
    give_up = pins.clock + stretch * quiet[-1]
    pins.watch("dac_out")
    host.write(settings + kiss_frame(SENT))

    got = b""
    while len(got) < len(kiss_frame(HEARD)) or pins.queued("ptt") < 3:
        assert pins.clock < give_up, f"the host has {got}, and PTT {pins.events('ptt')}"
        host.wait(STEP)
        got += host.read()
    assert got == kiss_frame(HEARD)
    sent = transmission(pins.events("ptt"), pins.events("dac_out"), stretch=stretch)
    sent = resample_poly(sent, far.sample_rate, RATE)
    assert [frame for part in far.decode([sent]) for frame in part.frames] == [SENT]


def powered_up(folder, tmp_path):
    netlist = NetlistSimulation(folder, tmp_path)
    pins = netlist.start()
    pins.watch("ptt")
    pins.run(round(STEP * netlist.clock_hz))
    return netlist, pins


@pytest.fixture(autouse=True)
def verilator(peer):
    peer("verilator")


@pytest.mark.slow
def test_a_coded_tnc(built, tmp_path):
    folder, report = built("icebreaker", "--link kiss --framing il2p-crc")
    netlist, pins = powered_up(folder, tmp_path)
    host = SerialHost(pins, report["options"]["serial_baud"])
    assert_a_frame_goes_each_way(netlist, pins, host, "afsk1200-il2pc")


@pytest.mark.images
@pytest.mark.parametrize(
    ("image", "mode"), list(enumerate(["afsk1200-il2pc", "c4fsk19200", "qpsk2400", "afsk300"]))
)
def test_each_image_of_all_modes(built, tmp_path, image, mode):
    """The flash reads as blank, since nothing drives its data line low."""
    folder, report = built("icebreaker", "--modes all")
    assert len(report["images"]) == 4 and mode in report["images"][image]["modes"]
    netlist, pins = powered_up(folder / f"image{image}", tmp_path)
    host = SerialHost(pins, report["images"][image]["options"]["serial_baud"])
    host.wait(0.02)
    host.write(kiss_frame(bytes([16 + find_mode(mode).number]), SET_HARDWARE))  # 16: do not save
    host.wait(0.02)
    assert_a_frame_goes_each_way(netlist, pins, host, mode)


@pytest.mark.images
def test_a_tnc_on_usb(built, tmp_path):
    netlist, pins = powered_up(built("icesugar", "--link kiss --host usb")[0], tmp_path)
    assert netlist.clock_hz == 48e6 and pins.get("usb_pullup")
    host = UsbHostModel(Cable(UsbPads(pins), clock_hz=48e6, timing=Timing()))
    open_as_linux(host)
    assert_a_frame_goes_each_way(netlist, pins, host, "afsk1200")
