"""`radio`, against the gateware with a model of the SA818 on its UART."""

import json

import click
import pytest
from click.testing import CliRunner

from gateware.design import Design
from markspace import Tnc, UserError, sa818
from markspace.cli.radio import command
from markspace.kiss import kiss_frame
from markspace.radio import Radio
from sim.board.core import CoreSimulation
from sim.board.radio import AttachedRadio
from sim.models.chips.sa818 import Sa818Model
from tests.support import ui_frame

OPTIONS = ("--link", "kiss", "--modem", "g3ruh", "--radio-port")


class BoardPort:
    """What `Tnc` needs of a serial port. Each read lets the board run for a moment."""

    name, baudrate, in_waiting = "the board", 115_200, 0

    def __init__(self, device, *, radio_port=True):
        self.board = CoreSimulation(Design(link="kiss", modem="g3ruh", radio_port=radio_port))
        self.radio = AttachedRadio(self.board.simulation, device) if radio_port else None

    def write(self, message):
        self.board.step(host=message)

    def read(self, count):
        self.board.step(samples=480)
        if self.radio and self.radio.poll():
            self.board.simulation.run(120_000)
        return self.board.received().host_bytes

    def flush(self):
        pass

    close = flush


@pytest.fixture
def plug_in(monkeypatch):
    """`plug_in(device)` gives the board's port, and `port.radio_command` runs `radio` on it."""
    monkeypatch.setattr(sa818, "_PATIENCE", 0)
    monkeypatch.setattr(sa818, "_REST", 0)

    def plug(device=None, **options):
        port = BoardPort(device or Sa818Model(), **options)
        monkeypatch.setattr(Tnc, "open", lambda *_, **__: Tnc(port))
        return port

    return plug


def radio(line=""):
    done = CliRunner().invoke(command, line, standalone_mode=False, catch_exceptions=False)
    return done.stdout


def test_sets_and_shows_and_keeps_what_is_not_named(plug_in):
    port = plug_in()
    radio("--spacing 25 --pin 1=low --pin 3=high")
    assert radio("--channel 12 --pin 3=input --pin 0=1").splitlines() == [
        "channel  12",
        "spacing  25 kHz",
        "signal   0.00 V",
        "pin 0    high (driven high)",
        "pin 1    low (driven low)",
        "pin 2    high (input)",
        "pin 3    high (input)",
    ]
    assert (port.board["pins.radio_channel"], port.board["pins.radio_spacing"]) == (12, 1)
    port.board.simulation.set("pins.rssi_in", 1)
    port.board.simulation.run(10_000)
    assert json.loads(radio("--json"))["signal_volts"] == pytest.approx(3.3, abs=0.02)


@pytest.mark.parametrize("line", ["--channel 5", "sa818 --frequency 144.8"])
def test_waits_for_a_transmission_to_end(plug_in, line):
    class Watched(Sa818Model):
        def answer(self, line):
            assert not (line.startswith("AT+DMOSETGROUP") and port.board["ptt"])
            return super().answer(line)

    port = plug_in(Watched())
    port.write(b"\xc0\x05\x01\xc0" + kiss_frame(ui_frame(bytes(600))))
    assert Radio(Tnc(port)).readings().transmitting
    radio(line)
    assert not port.board["ptt"] and Tnc(port).status().counters["sent"] == 1


def test_sets_up_an_sa818(plug_in):
    port = plug_in(module := Sa818Model(strength=87))
    Radio(Tnc(port)).set_baud(1200)
    assert radio("sa818 --frequency 144.8") == "signal   87 of 255\n"
    assert module.settings == {
        **{"wide": "0", "tx_mhz": "144.8000", "rx_mhz": "144.8000", "squelch": "0"},
        **{"tx_tone": "0000", "rx_tone": "0000", "bypassed": "1,1,1", "volume": "4", "tail": "0"},
    }
    radio(
        "sa818 --frequency 145.6125 --tx-frequency 145.0125 --spacing 25 --ctcss 118.8 "
        "--squelch 2 --volume 8 --filters"
    )
    assert module.settings == {
        **{"wide": "1", "tx_mhz": "145.0125", "rx_mhz": "145.6125", "squelch": "2"},
        **{"tx_tone": "0017", "rx_tone": "0000", "bypassed": "0,0,0", "volume": "8", "tail": "0"},
    }


class Altered(Sa818Model):
    """Gives `instead` to the first so many commands that start with one of `prefixes`."""

    def __init__(self, prefixes, instead, times=99):
        super().__init__()
        self.prefixes, self.instead, self.times = prefixes, instead, times

    def answer(self, line):
        if self.times and line.startswith(self.prefixes):
            self.times -= 1
            return self.instead
        return super().answer(line)


@pytest.mark.parametrize(
    ("module", "complaint"),
    [
        (Altered("", ""), "does not answer AT.DMOCONNECT; check that it has power"),
        (Sa818Model(band=(400, 480)), "refused AT.DMOSETGROUP=0,144.8000.*for this band"),
        (Altered("AT+SETFILTER", "+DMOERROR"), "answered AT.SETFILTER=1,1,1 with '.DMOERROR'"),
        (Altered("AT+DMOSETVOLUME", "+DMOSETVOLUME:1"), "refused AT.DMOSETVOLUME=4"),
    ],
    ids=["silent", "other band", "error", "refusal"],
)
def test_says_what_went_wrong(plug_in, module, complaint):
    plug_in(module)
    with pytest.raises(UserError, match=complaint):
        radio("sa818 --frequency 144.8")


@pytest.mark.parametrize(
    "module",
    [Altered("", "\x80+DMOERROR", times=2), Altered(("AT+SETTAIL", "RSSI?"), "")],
    ids=["just woken", "DRA818"],
)
def test_copes_with_a_lesser_module(plug_in, module):
    plug_in(module)
    radio("sa818 --frequency 144.39")
    assert (module.settings["rx_mhz"], module.settings["volume"]) == ("144.3900", "4")


def test_a_long_message_is_paced_so_that_none_is_lost(plug_in, caplog):
    class Echo:
        baud = 38_400
        feed = staticmethod(bytes)

    port, message = Radio(Tnc(plug_in(Echo()))), bytes(range(256)) * 4
    port.set_baud(Echo.baud)
    port.write(message)
    assert b"".join(port.read() for _ in range(10)) == message and not caplog.records


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("--channel 16", "0<=x<=15"),
        ("--pin 4=high", "not a pin from 0 to 3"),
        ("--pin 1", "not a pin from 0 to 3"),
        ("--frequency 144.8", "goes with `radio sa818`"),
        ("uart --channel 1", "goes with `radio` alone"),
        ("uart --baud 230400", "nearest that works is 214286"),
        ("uart --baud 0", "50 to 250000 baud"),
        ("sa818 --volume 3", "give --frequency too"),
        ("sa818 --frequency 144800", "134 to 174 MHz"),
        ("sa818 --frequency nan", "134 to 174 MHz"),
        ("sa818 --frequency 145 --tx-frequency 435", "not 145 and 435"),
        ("sa818 --frequency 145 --ctcss 89", "the nearest is 88.5"),
    ],
)
def test_a_mistake_is_caught_before_the_port_is_opened(monkeypatch, line, complaint):
    monkeypatch.delattr(Tnc, "open")
    with pytest.raises((ValueError, click.UsageError), match=complaint):
        radio(line)


@pytest.mark.slow
def test_a_board_without_the_port_says_so(plug_in):
    plug_in(radio_port=False)
    with pytest.raises(UserError, match="no radio port; build it with --radio-port"):
        radio()


@pytest.mark.slow
def test_a_virtual_board_has_an_sa818(serve, markspace):
    port = ("--port", serve(*OPTIONS).urls[0])
    assert b"took" in markspace("radio", "sa818", "--frequency", 144.8, *port).stderr
    done = markspace("radio", "uart", "--crlf", "--wait", 3, *port, stdin=b"AT+DMOCONNECT\nRSSI?\n")
    assert done.stdout == b"+DMOCONNECT:0\r\nRSSI=024\r\n"
