"""`serve --ptt` against Hamlib's dummy radio, on loopback."""

import contextlib
import os
import signal
import socket
import subprocess
import time

import numpy as np
import pytest

from markspace import Tnc, UserError
from markspace.keyer import Keyer
from markspace.ptt_lines import open_line
from tests.markspace.cli.clients import PATIENCE, running
from tests.support import SABM, frames_in, ui_frame


class Radio:
    def __init__(self, daemon, port, vfo):
        self.daemon, self.port, self.vfo = daemon, port, vfo
        self.name = f"rigctld:127.0.0.1:{port}"

    @property
    def keyed(self):
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(b"t currVFO\n" if self.vfo else b"t\n")
            return {b"0\n": False, b"1\n": True}[connection.recv(99)]

    def wait_until(self, keyed):
        end = time.monotonic() + PATIENCE
        while True:
            with contextlib.suppress(ConnectionRefusedError):
                if self.keyed == keyed:
                    return
            assert time.monotonic() < end
            time.sleep(0.02)


@pytest.fixture
def radio(peer, request):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = getattr(request, "param", ())
    command = (peer("rigctld"), "-m", 1, "-P", "RIG", "-T", "127.0.0.1", "-t", port, *options)
    with running(*command, stdout=subprocess.DEVNULL) as daemon:
        (radio := Radio(daemon, port, vfo=bool(options))).wait_until(False)
        yield radio


def transmitting(serve, radio, frame, *options):
    pipes = {"stdout": subprocess.PIPE, "bufsize": 0}
    server = serve("--link", "kiss", "--audio-out", "-", "--ptt", radio.name, *options, **pipes)
    assert not radio.keyed
    with Tnc.open(server.urls[0]) as tnc:
        tnc.send(frame, wait=False)
    return server


def test_the_radio_is_keyed_for_all_of_the_audio_and_then_let_go(serve, radio):
    server = transmitting(serve, radio, SABM, "--audio-latency", 1)
    output, audio = server.process.stdout, b""
    while not any(audio):
        audio = output.read(9600)
    radio.wait_until(True)
    while any(audio[-2000:]) or not any(audio[:-2000]):
        audio += output.read(9600)
    assert radio.keyed
    started = time.monotonic()
    while radio.keyed:
        assert not any(output.read(9600)) and time.monotonic() < started + PATIENCE
    assert frames_in(np.frombuffer(audio, "<i2")) == [SABM]


@pytest.mark.parametrize(
    "ending",
    [
        "SIGKILL",
        "player",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGSTOP")
        ),
    ],
)
def test_ptt_falls_however_serve_ends(serve, radio, ending):
    server = transmitting(serve, radio, ui_frame(bytes(1500)))
    while not any(server.process.stdout.read(9600)):
        pass
    radio.wait_until(True)
    if ending == "player":
        server.process.stdout.close()
    else:
        server.process.send_signal(getattr(signal, ending))
    radio.wait_until(False)


@pytest.mark.parametrize("radio", [(), ("--vfo",)], indirect=True)
def test_a_hold_runs_out_and_leaving_ends_one(radio):
    with Keyer(radio.name) as keyer:
        keyer.hold(600)
        radio.wait_until(True)
        keyer.hold(0.05)
        radio.wait_until(False)
        keyer.hold(600)
        radio.wait_until(True)
    assert not radio.keyed


def test_losing_the_daemon_while_keyed_is_said(radio):
    with pytest.raises(UserError, match="may still be keyed"), Keyer(radio.name) as keyer:
        keyer.hold(600)
        radio.wait_until(True)
        radio.daemon.kill()
        radio.daemon.wait()


@pytest.mark.parametrize(("name", "echo"), [("rts", (True, False)), ("DTR", (False, True))])
def test_a_serial_line_keys_and_the_other_stays_low(name, echo):
    line = open_line(f"{name}:loop://")  # RTS comes back as CTS, and DTR as DSR
    for keyed in (None, True, False):
        if keyed is not None:
            line.set(keyed)
        assert (line.port.cts, line.port.dsr) == (echo if keyed else (False, False))


def test_a_line_that_cannot_work_is_refused_at_the_start(markspace):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for name, complaint in [
            (f"rigctld:{unused.getsockname()[1]}", "cannot reach rigctld at 127.0.0.1"),
            (f"rts:{os.ttyname(os.openpty()[1])}", "cannot set RTS"),
            ("vox", "--ptt takes"),
        ]:
            with pytest.raises(UserError, match=complaint):
                Keyer(name)
    assert b"needs --audio-out" in markspace("serve", "--ptt", "vox", status=2).stderr
