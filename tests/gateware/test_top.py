"""Whole designs at their pins."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest

from gateware.design import Design
from gateware.drivers.xonxoff import XOFF, XON
from sim.board.pins import PinBench

EVERY_BYTE = bytes(range(256))
TRENTO = Design(modem="trento", frontend="ltc")
#: A fast line and a short queue, so that a test fills and empties it in a moment.
BRISK = Design(modem="g3ruh", baud=38_400, frontend="loopback", buffer=512, tx_delay=0.02)
SLOW = pytest.mark.slow


def read_until(bench, count, *, limit):
    got = b""
    while len(got) < count and bench.simulation.clock < limit * bench.clock_hz:
        bench.run(0.02)
        got += bench.read()
    return got


@pytest.mark.parametrize("text", [b"\0\xff~prova", pytest.param(EVERY_BYTE, marks=SLOW, id="all")])
def test_trento_experiment_one_dac_wired_to_adc(text):
    bench = PinBench(TRENTO, wired=True)
    bench.write(text)
    assert read_until(bench, len(text), limit=0.1 + 0.02 * len(text)) == text


@pytest.mark.parametrize(
    ("design", "text"),
    [
        pytest.param(TRENTO, b"prova\r", id="trento"),
        pytest.param(Design(), EVERY_BYTE, id="default", marks=SLOW),
    ],
)
def test_trento_experiment_two_record_then_play_back(design, text):
    sender, listener = PinBench(design), PinBench(design)
    sender.write(text)
    while not sender["ptt"]:
        sender.run(0.01)
    while sender["ptt"] or sender.simulation.clock < 0.15 * sender.clock_hz:
        sender.run(0.01)
    assert sender.read() == b""
    listener.simulation.watch("pins.led_carrier")
    listener.run(listener.play(sender.recording()) + 0.08)
    assert listener.read() == text
    carrier = listener.simulation.take("pins.led_carrier")
    assert carrier.any() and not carrier[-1]


def test_button_echoes_typing_and_keeps_the_radio_quiet():
    bench = PinBench(Design())
    bench["button"] = 1
    for pin in ("ptt", "led_transmit", "led_carrier", "led_overflow"):
        bench.simulation.watch(f"pins.{pin}")
    bench.write(b"hello\0\xff")
    assert read_until(bench, 7, limit=1) == b"hello\0\xff"
    assert np.abs(bench.recording()[100:]).max() < 100
    lit = [bench.simulation.take(f"pins.{pin}").any() for pin in ("led_transmit", "led_carrier")]
    dark = [bench.simulation.take(f"pins.{pin}").any() for pin in ("ptt", "led_overflow")]
    assert all(lit) and not any(dark)


def unescaped(received):
    return re.sub(
        rb"[\x11\x13]|\x10(.)",
        lambda found: bytes([found[1][0] ^ 0x40] if found[1] else []),
        received,
    )


def send_while_allowed(bench, text, allowed):
    """Write 16 bytes at a time, as a UART with a FIFO would, and return all that comes back."""
    got = b""
    while text:
        if allowed(got):
            bench.write(text[:16])
            text = text[16:]
        bench.run(0.0015)
        got += bench.read()
    bench.run(0.2)
    return got + bench.read()


LONG_TEXT = random.Random(0).randbytes(1200)


def test_xonxoff_is_lossless():
    bench = PinBench(replace(BRISK, flow="xonxoff"))
    got = send_while_allowed(bench, LONG_TEXT, lambda got: got.rfind(XON) > got.rfind(XOFF))
    assert XOFF in got and not bench["led_overflow"]
    assert unescaped(got) == LONG_TEXT


def test_host_that_does_not_pause_lights_the_overflow_led():
    bench = PinBench(replace(BRISK, flow="xonxoff"))
    got = unescaped(send_while_allowed(bench, LONG_TEXT, lambda got: True))
    assert bench["led_overflow"]
    assert got[:512] == LONG_TEXT[:512] and len(got) < len(LONG_TEXT)


@SLOW
def test_rtscts_is_lossless_and_holds_back_what_is_for_the_host():
    bench = PinBench(replace(BRISK, flow="rtscts"))
    bench["serial_rts_n"] = 1
    bench.write(b"held")
    bench.run(0.1)
    assert bench.read() == b""
    bench["serial_rts_n"] = 0
    bench.simulation.watch("pins.serial_cts_n")
    got = send_while_allowed(bench, LONG_TEXT, lambda got: not bench["serial_cts_n"])
    assert bench.simulation.take("pins.serial_cts_n").any() and not bench["led_overflow"]
    assert got == b"held" + LONG_TEXT
