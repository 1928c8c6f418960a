"""`monitor`: what a TNC hears."""

import contextlib
import time

import click

from ..ax25 import format_monitor
from ..pcap import PcapWriter
from ..tnc import Tnc
from ._port import port_options
from ._stop import stop_signal

__all__ = ["command"]

_HINT_AFTER = 3.0  # seconds


@click.command("monitor")
@port_options()
@click.option("--format", "format_name", type=click.Choice(["monitor", "hex"]), default="monitor")
@click.option("--pcap", help="Also write a capture file for Wireshark; - writes only that.")
@click.option("--count", type=click.IntRange(min=1), help="End after so many frames.")
@click.option("--seconds", type=click.FloatRange(min=0), help="End after so long.")
def command(
    port: str | None,
    serial_baud: int,
    format_name: str,
    pcap: str | None,
    count: int | None,
    seconds: float | None,
) -> None:
    """Print the frames that a KISS TNC hears, until Ctrl-C. It sends nothing to the port."""
    show = bytes.hex if format_name == "hex" else format_monitor
    with contextlib.ExitStack() as stack:
        tnc = stack.enter_context(Tnc.open(port, baud=serial_baud))
        capture = PcapWriter(stack.enter_context(click.open_file(pcap, "wb"))) if pcap else None
        stopped = stack.enter_context(stop_signal(seconds))
        heard, hint_at = 0, time.monotonic() + _HINT_AFTER
        while not stopped():
            if frame := tnc.receive(timeout=0):
                if capture:
                    capture.write(frame, time=time.time())
                if pcap != "-":
                    click.echo(show(frame))
                if (heard := heard + 1) == count:
                    return
            if not heard and time.monotonic() > hint_at:
                hint_at = float("inf")
                click.echo(
                    f"No frames from {tnc.port.name} yet. If the channel is not just quiet, "
                    "`status` checks the port and `tune` the audio.",
                    err=True,
                )
