"""`status`: a TNC's version and counters."""

import dataclasses
import json

import click

from ..kiss import DROPS
from ..tnc import Tnc
from ._port import port_options

__all__ = ["command"]

_LABELS = {
    "received": "frames received",
    "sent": "frames sent",
    **{name: f"dropped: {cause}" for name, cause in DROPS.items()},
    "host_overflow": "dropped: host not reading",
    "serial_errors": "serial framing errors",
    "clipped": "periods of 10 ms with clipped input",
    "watchdog": "transmissions cut by the watchdog",
}


@click.command("status")
@port_options()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(port: str | None, serial_baud: int, as_json: bool) -> None:
    """Show the version, build options, counters and levels of a board built with --link kiss."""
    with Tnc.open(port, baud=serial_baud) as tnc:
        version, status = tnc.version(), tnc.status()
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
