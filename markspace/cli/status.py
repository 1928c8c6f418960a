"""`status`: a TNC's version and counters."""

import dataclasses
import json

import click

from gateware.links.kiss.protocol import Request

from ..ax25 import printable
from ._port import Tnc, open_port, port_options

__all__ = ["command"]

_LABELS = {
    "received": "frames received",
    "sent": "frames sent",
    "too_long": "dropped: too long",
    "queue_full": "dropped: transmit queue full",
    "abandoned": "dropped: left unfinished by the host",
    "bad_checksum": "dropped: bad SMACK checksum",
    "host_overflow": "dropped: host not reading",
    "serial_errors": "serial framing errors",
    "clipped": "periods of 10 ms with clipped input",
    "watchdog": "transmissions cut by the watchdog",
}


@click.command("status")
@port_options()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(port: str, serial_baud: int, as_json: bool) -> None:
    """Show the version, build options, counters and levels of a board built with --link kiss."""
    with open_port(port, serial_baud) as opened:
        tnc = Tnc(opened)
        version, status = printable(tnc.ask(Request.VERSION)), tnc.status()
    if as_json:
        click.echo(json.dumps({"version": version, **dataclasses.asdict(status)}))
        return
    click.echo(version)
    for name, count in status.counters.items():
        click.echo(f"{count:10}  {_LABELS[name]}")
    click.echo(f"{(status.transmit_level + 1) / 256:10.0%}  transmit level")
    if status.peak_dbfs is not None:
        click.echo(f"{status.peak_dbfs:10.1f}  dBFS in the last frame")
        click.echo(f"{status.twist_db:+10.1f}  dB of twist in it (space against mark)")
