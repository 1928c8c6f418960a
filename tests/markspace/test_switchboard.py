"""Clients that come, go and talk at once, on a virtual board whose steps the test takes."""

import os
import random
import select
import socket
import time

import numpy as np
import pytest

from gateware.design import Design
from markspace import switchboard
from markspace.kiss import KissReader, Status, kiss_frame, smack_frame
from markspace.switchboard import ByteSwitchboard, KissSwitchboard
from sim.board.core import CoreSimulation
from sim.board.virtual import VirtualBoard
from tests.support import SABM, frames_in, ui_frame

LONG = ui_frame(b"a frame long enough to be cut in two \xc0\xdb")


class Bench:
    def __init__(self, endpoints):
        self.board = VirtualBoard(CoreSimulation(Design(link="kiss")), endpoints)
        self.board.hear_itself()
        self.audio, self.opened = [], set()
        self.terminal, url = endpoints.names
        self.address = ("127.0.0.1", int(url.rpartition(":")[2]))
        self.close(self.connect(kiss_frame(b"\5", 1)))  # a short TXDELAY

    def connect(self, message=b"", *, terminal=False):
        if terminal:
            client = os.open(self.terminal, os.O_RDWR | os.O_NOCTTY)
        else:
            connection = socket.create_connection(self.address)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client = connection.detach()
        self.opened.add(client)
        self.say(client, message)
        return client

    def say(self, client, message):
        os.write(client, message)
        self.step(2)

    def close(self, client):
        self.opened.remove(client)
        os.close(client)
        self.step(1)

    def step(self, count):
        time.sleep(0.002)  # for the kernel to pass a terminal's bytes on
        for _ in range(count):
            self.board.step(self.board.listen())
            self.audio.append(self.board.sent[:, 0])

    def on_air(self):
        self.step(10)
        while not self.board.core["idle"]:
            self.step(10)
        return frames_in(np.concatenate(self.audio))

    def replies(self, client):
        return os.read(client, 1 << 16) if select.select([client], [], [], 0.1)[0] else b""

    def counters(self):
        client = self.connect(kiss_frame(b"MS\0", 6))
        self.step(3)
        return Status.parse(KissReader().feed(self.replies(client))[0][3:]).counters


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(switchboard, "_ABANDON_AFTER", 600)  # a busy machine may stall the test
    with KissSwitchboard(host="127.0.0.1", port=0) as endpoints:
        yield (bench := Bench(endpoints))
        for client in bench.opened:
            os.close(client)


@pytest.mark.parametrize("terminal", [False, True], ids=["TCP", "terminal"])
def test_a_client_that_leaves_at_any_byte_of_a_frame_sends_nothing(bench, terminal):
    message = kiss_frame(ui_frame(b"\xc0"))
    for cut in range(len(message)):
        bench.close(bench.connect(message[:cut], terminal=terminal))
        if cut < len(message) - 1:  # nor does one that starts there
            bench.close(bench.connect(message[cut + 1 :], terminal=terminal))
    bench.close(bench.connect(kiss_frame(SABM), terminal=terminal))
    assert bench.on_air() == [SABM]
    assert bench.counters()["abandoned"] == len(message) - 2


def test_a_client_that_stalls_in_a_frame_holds_nobody_up_and_loses_it(bench, monkeypatch):
    stalled = bench.connect(kiss_frame(LONG)[:30])
    bench.connect(kiss_frame(SABM))
    assert bench.on_air() == [SABM]
    monkeypatch.setattr(switchboard, "_ABANDON_AFTER", 0)
    bench.step(1)
    bench.say(stalled, b"\0login:" + kiss_frame(SABM))
    assert bench.on_air() == [SABM, SABM] and bench.counters()["abandoned"] == 1


def test_frames_of_interleaved_clients_go_out_whole(bench):
    rng = random.Random(1)
    sent = [[ui_frame(bytes([who, turn, 0xC0, 0xDB])) for turn in range(3)] for who in range(3)]
    # One FEND between frames is enough.
    left = {
        bench.connect(terminal=not who): b"".join(map(kiss_frame, frames)).replace(
            b"\xc0\xc0", b"\xc0"
        )
        for who, frames in enumerate(sent)
    }
    while talkers := [client for client in left if left[client]]:
        client, size = rng.choice(talkers), rng.randint(1, 15)
        bench.say(client, left[client][:size])
        left[client] = left[client][size:]
    assert sorted(bench.on_air(), key=lambda frame: frame[16]) == [f for each in sent for f in each]


def test_an_acknowledgement_goes_only_to_the_asker_even_with_the_same_tag(bench):
    ack, listener = kiss_frame(b"\xc0\1", 0x0C), bench.connect()
    first = bench.connect(kiss_frame(b"\xc0\1" + SABM, 0x0C))
    second = bench.connect(kiss_frame(b"\xc0\1" + LONG, 0x0C))
    said = b""
    while ack not in said:
        bench.step(10)
        said += bench.replies(first)
    assert ack not in bench.replies(second)  # its own frame is still going out
    assert bench.on_air() == [SABM, LONG]
    assert ack not in bench.replies(first) and bench.replies(second).count(ack) == 1
    bench.counters()
    assert bench.replies(listener) == kiss_frame(SABM) + kiss_frame(LONG)


def test_one_clients_smack_is_not_forced_on_another(bench):
    plain, checked = bench.connect(), bench.connect(smack_frame(SABM))
    assert bench.on_air() == [SABM]
    assert (bench.replies(plain), bench.replies(checked)) == (kiss_frame(SABM), smack_frame(SABM))


def test_a_frame_too_long_for_any_board_is_counted(bench):
    bench.connect(kiss_frame(bytes(5000)) + kiss_frame(SABM))
    bench.step(50)
    assert bench.on_air() == [SABM] and bench.counters()["too_long"] == 1


@pytest.mark.parametrize(
    ("pieces", "warnings"),
    [
        ([b"KISS ON\r\xc0\x00", SABM + b"\xc0", kiss_frame(SABM)], 1),
        ([b"plain text", "\u00c0 la carte".encode(), b"\xff" + kiss_frame(SABM)], 0),
    ],
)
def test_a_byte_pipe_says_when_a_client_speaks_kiss(caplog, pieces, warnings):
    with ByteSwitchboard(host="127.0.0.1", port=0) as endpoints:
        port = int(endpoints.names[-1].rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port)) as client:
            endpoints.write(b"")
            for piece in pieces:
                client.sendall(piece)
                while not (passed := endpoints.read(4096)):
                    pass
                assert passed == piece
    assert caplog.text.count("use `serve --link kiss`") == warnings
