"""`selftest`: data round the loop, a stage at a time."""

import random
import time
from collections.abc import Callable, Iterator

import click
import serial

from gateware.core import Core
from gateware.design import Design
from gateware.errors import UserError
from gateware.links.ax25 import ui_header
from gateware.links.kiss.protocol import Command, Request

from ..ax25 import printable
from ..kiss import KissReader, data_of, kiss_frame
from ..ports import open_port, read_some
from ..tnc import Tnc
from ._options import design_options
from ._port import port_option

__all__ = ["command"]

_BITS_A_BYTE = 32  # well over what any link spends
_GRACE = 5.0  # seconds
_CLOSE_THE_LOOP = (
    "hold the board's button, or build it with --frontend loopback, or wire the audio output to "
    "the input"
)


@click.command("selftest")
@port_option
@design_options
def command(port: str | None, design: Design) -> None:
    """Send data round a board's audio loop, and say which stage fails.

    Hold the board's button, or wire its output to its input. Give the options that it was built
    with; a KISS TNC is recognised without. This transmits, so unplug any radio.
    """
    core = Core(design)
    if core.design.link not in ("serial", "kiss", "async", "trento"):
        raise click.UsageError(f"the {core.design.link} link sends no bytes through a modem")
    assert core.design.serial_baud
    stage = "port"
    try:
        with open_port(port, core.design.serial_baud) as opened:
            click.echo(f"ok  {stage}")
            for following in _stages(opened, core, may_be_kiss=design.link in (None, "kiss")):
                if stage != "port":
                    click.echo(f"ok  {stage}")
                stage = following
    except UserError as error:
        raise UserError(f"the {stage} stage failed: {error}") from error
    click.echo(f"ok  {stage}\nPassed")


def _stages(port: serial.Serial, core: Core, *, may_be_kiss: bool) -> Iterator[str]:
    """Names each stage, then runs it."""
    message = bytes(random.sample(range(256), 256))
    patience = _GRACE + len(message) * _BITS_A_BYTE / core.modem.baud
    version = b""
    if core.design.link == "kiss":
        yield "answer"
        version = Tnc(port).ask(Request.VERSION)
    elif may_be_kiss:
        version = Tnc(port).try_asking(Request.VERSION) or b""
    # A pipe that is looped back returns the question.
    if version.startswith(b"markspace"):
        click.echo(printable(version), err=True)
        yield from _tnc_stages(port, message, patience, was_duplex=b"--full-duplex" in version)
    else:
        yield from _pipe_stages(port, core, message, patience)


def _collect(port: serial.Serial, enough: Callable[[bytes], bool], patience: float) -> bytes:
    received, end = b"", time.monotonic() + patience
    while not enough(received) and time.monotonic() < end:
        received += read_some(port)
    return received


def _pipe_stages(port: serial.Serial, core: Core, message: bytes, patience: float) -> Iterator[str]:
    message = bytes(byte % 2**core.design.data_bits for byte in message)
    if core.design.flow == "xonxoff":
        message = message.translate(None, b"\x10\x11\x13")
    yield "loop"
    start = time.monotonic()
    port.write(message)
    received = _collect(port, lambda received: message in received, patience)
    if not received:
        raise UserError(
            f"nothing came back; {_CLOSE_THE_LOOP} of a design built with --full-duplex. If the "
            "transmit LED stayed dark, check the port's name and --serial-baud"
        )
    if time.monotonic() - start < 3 * len(message) / core.modem.baud:
        raise UserError(
            "the data came back sooner than the modem could send it; check that the serial port's "
            "two wires are not joined, and give the board's --modem and --baud"
        )
    yield "data"
    if message not in received:
        raise UserError(
            f"{len(received)} bytes came back, and not the {len(message)} that were sent; check "
            "--serial-baud and the audio level"
        )


def _tnc_stages(
    port: serial.Serial, message: bytes, patience: float, *, was_duplex: bool
) -> Iterator[str]:
    tnc = Tnc(port)
    frame = (ui_header("NOCALL", "TEST") + message)[:64]  # short enough for small designs
    done = bytes([Command.ACKMODE]) + message[:2]
    yield "transmit"
    before = tnc.status().counters
    try:
        port.write(kiss_frame(b"\1", Command.DUPLEX) + kiss_frame(done[1:] + frame, done[0]))
        received = _collect(port, lambda got: done in KissReader().feed(got), patience)
        if done not in KissReader().feed(received):
            raise UserError("the TNC did not send a frame; `status` shows what it dropped")
        yield "receive"

        def heard(more: bytes) -> bool:
            return frame in map(data_of, KissReader().feed(received + more))

        came_back = heard(_collect(port, heard, _GRACE / 2))
    finally:
        port.write(kiss_frame(bytes([was_duplex]), Command.DUPLEX))
    if not came_back:
        clipped = tnc.status().counters["clipped"] > before["clipped"]
        advice = "the input clips; turn it down" if clipped else _CLOSE_THE_LOOP
        raise UserError(f"the frame went out and was not heard; {advice}")
