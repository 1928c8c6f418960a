"""`selftest` against virtual boards that work, and ports that fail at each stage."""

import os
import threading

import pytest


@pytest.mark.parametrize(
    ("design", "stages"),
    [((), "port loop data"), (("--link", "kiss"), "port transmit receive")],
    ids=["serial", "kiss"],
)
def test_a_looped_board_passes(serve, markspace, design, stages):
    done = markspace("selftest", "--port", serve("--loop", *design).terminals[0])
    assert done.stdout.decode().replace("ok", "").split() == [*stages.split(), "Passed"]


def test_a_tnc_with_no_loop_transmits_and_fails_to_receive(serve, markspace):
    done = markspace("selftest", "--port", serve("--link", "kiss").urls[0], status=1)
    assert done.stdout.endswith(b"ok  transmit\n")
    assert b"the receive stage failed" in done.stderr and b"hold the board's button" in done.stderr


def test_a_missing_port_fails_first(markspace, tmp_path):
    done = markspace("selftest", "--port", tmp_path / "ttyUSB9", status=1)
    assert done.stdout == b"" and b"the port stage failed: there is no port" in done.stderr


@pytest.mark.parametrize(
    ("options", "reply", "complaint"),
    [
        ("--link kiss", lambda sent: b"", "answer stage failed"),
        ("--link serial --modem g3ruh", lambda sent: b"", "loop stage failed: nothing came back"),
        ("--link serial", lambda sent: sent, "loop stage failed: the data came back sooner"),
        ("--link serial --modem g3ruh", lambda sent: sent[1:], "data stage failed"),
    ],
    ids=["mute TNC", "open loop", "wires joined", "bytes lost"],
)
def test_names_the_stage(markspace, options, reply, complaint):
    master, slave = os.openpty()
    board = threading.Thread(target=lambda: os.write(master, reply(os.read(master, 999))))
    board.daemon = True
    board.start()
    done = markspace("selftest", "--port", os.ttyname(slave), *options.split(), status=1)
    os.close(master)
    os.close(slave)
    assert complaint in done.stderr.decode()
