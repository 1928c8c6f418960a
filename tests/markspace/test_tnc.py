"""The library, against a virtual board and against stand-ins for what that cannot do."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from markspace import NotSent, Tnc, UserError, board_ports, format_monitor, tnc
from markspace.kiss import KissReader, kiss_frame
from tests.markspace.cli.clients import PATIENCE, read_until, running
from tests.support import SABM, ui_frame

ROOT = Path(__file__).parent.parent.parent


def test_importing_the_package_loads_nothing_heavy():
    check = "import markspace, sys; assert not {'amaranth', 'numpy', 'click'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], cwd=ROOT, check=True)


def test_the_example_answers_a_ping(serve, markspace):
    near, far = (url.removeprefix("socket://") for url in serve("--link", "kiss", "--pair").urls)
    example = (sys.executable, ROOT / "docs/examples/answer_pings.py", "N0CALL-1", near)
    with Tnc.open(far) as listener, running(*example) as station:
        assert format_monitor(listener.receive(PATIENCE)) == "N0CALL-1>APRS:>answering pings"
        done = markspace("send", "--port", far, "n0call-2>n0call-1:ping")
        assert done.stderr == b"1 frame sent\n" and listener.status().counters["sent"] == 1
        assert format_monitor(listener.receive(PATIENCE)) == "N0CALL-1>N0CALL-2:pong, after 1 heard"
        read_until(station.stdout, b"Answered N0CALL-2")


def test_frames_heard_meanwhile_are_kept_and_a_bad_packet_sends_none(serve):
    frames = [SABM, ui_frame(b"\xc0\xdb"), SABM]
    with Tnc.open(serve("--link", "kiss", "--loop").urls[0]) as board:
        for bad in ("no packet", bytes(1537), b""):
            with pytest.raises(ValueError):
                board.send(SABM, bad)
        board.send(*frames)
        assert board.status().counters["sent"] == 3
        assert [board.receive(PATIENCE) for _ in frames] == frames
        assert board.receive(0.05) is None


class StandIn(threading.Thread):
    """A released board with a 256-byte queue, which sends a frame at each request."""

    def __init__(self, *, sends=999, drops=False):
        super().__init__(daemon=True)
        self.master, self.slave = os.openpty()
        self.sends, self.drops, self.queue, self.fullest = sends, drops, [], 0
        self.tnc = Tnc.open(os.ttyname(self.slave))
        self.start()

    def run(self):
        reader = KissReader()
        while True:
            for frame in reader.feed(os.read(self.master, 4096)):
                if frame[0] == 0x0C:
                    self.queue.append(frame)
                    self.fullest = max(self.fullest, sum(map(len, self.queue)))
                    continue
                if self.queue and self.sends:
                    self.sends -= 1
                    os.write(self.master, kiss_frame(self.queue.pop(0)[1:3], 0x0C))
                too_long = self.drops and not self.sends
                status = bytes(8) + bytes([too_long]) + bytes(36)
                reply = {b"V": b"markspace 0.1.0 --baud 9600 --buffer 256", b"S": status}
                os.write(self.master, kiss_frame(frame[1:3] + reply[frame[2:3]], 6))


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(tnc, "_LOOK_FOR_DROPS", 0)
    monkeypatch.setattr(tnc, "_PATIENCE", 0.1)


def test_send_does_not_overfill_the_queue(hasty):
    board = StandIn()
    board.tnc.send(*[SABM] * 40)
    assert board.sends == 999 - 40 and len(SABM) * 2 < board.fullest <= 128


@pytest.mark.parametrize(
    ("drops", "timeout", "complaint"),
    [(True, None, r"dropped one \(too long\)"), (False, 0.5, "channel may be busy")],
)
def test_a_frame_that_is_not_confirmed_is_an_error(hasty, drops, timeout, complaint):
    with pytest.raises(NotSent, match=f"2 of 3 sent.*{complaint}") as caught:
        StandIn(sends=2, drops=drops).tnc.send(SABM, SABM, SABM, timeout=timeout)
    assert caught.value.sent == 2


def test_the_port_opens_with_dtr_off(monkeypatch):
    at_opening = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: at_opening.append(port.dtr))
    Tnc.open("/dev/not-opened")
    assert at_opening == [False]


def plug_in(monkeypatch, *rows):
    def port(device, usb_id, location=None, serial_number=None, product=None):
        info = ListPortInfo(device, skip_link_detection=True)
        info.vid, info.pid = divmod(usb_id, 1 << 16) if usb_id else (None, None)
        info.location, info.serial_number, info.product = location, serial_number, product
        return info

    monkeypatch.setattr(list_ports, "comports", lambda: [port(*row) for row in rows])


FT2232, FT231X = 0x0403_6010, 0x0403_6015


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        (
            [("/dev/ttyUSB1", FT2232, "1-2:1.0"), ("/dev/ttyUSB0", FT2232, "1-2:1.1")],
            "/dev/ttyUSB0",
        ),
        ([("COM4", FT2232, None, "ib12B"), ("COM10", FT2232, None, "ib12A")], "COM4"),
        ([("cu.usbserial-1401", FT2232, "20-4"), ("cu.usbserial-1400", FT2232, "20-4")], "1401"),
        ([("/dev/ttyS0", None), ("/dev/ttyUSB0", FT231X, "1-2", "K1", "ULX3S FPGA 85K")], "USB0"),
        ([("/dev/ttyUSB0", FT231X, "1-1", "D3", "FT231X USB UART"), ("ACM0", 0x1D50_602B)], "ACM0"),
        ([("ACM0", 0x1209_0001, "1-1", None, "A gadget"), ("COM7", 0x1209_0001)], "COM7"),
        ([("ACM1", 0x1209_ABCD, "1-1", None, "Markspace modem")], "ACM1"),
    ],
    ids=[
        *("Linux", "Windows", "macOS", "beside a built-in port", "beside a radio's cable"),
        *("native USB", "native USB with another ID"),
    ],
)
def test_finds_the_one_board(monkeypatch, rows, found):
    plug_in(monkeypatch, *rows)
    (name,) = board_ports()
    assert name.endswith(found)


def test_opens_a_board_unasked_only_if_it_is_alone(monkeypatch):
    name = os.ttyname(os.openpty()[1])
    plug_in(monkeypatch, (name, FT2232, "1-2:1.1"))
    with Tnc.open() as board:
        assert board.port.name == name
    plug_in(monkeypatch, (name, FT2232, "1-2:1.1"), ("other", FT2232, "1-3:1.1"))
    with pytest.raises(UserError, match=f"boards on {name} and other; choose one with --port"):
        Tnc.open()
    plug_in(monkeypatch)
    with pytest.raises(UserError, match="no board is plugged in"):
        Tnc.open()
