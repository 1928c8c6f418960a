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
    "heard_too_long": "frames heard and dropped: too long",
    "corrected_frames": "frames corrected",
    "corrected_bytes": "bytes corrected",
    "beyond_repair": "frames beyond repair",
    "repeated": "frames digipeated",
    "duplicates": "duplicates not digipeated",
    "not_repeated": "not digipeated: too long, or too many waiting",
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
    for name, label in _LABELS.items():
        if name in status.counters:
            click.echo(f"{status.counters[name]:10}  {label}")
    click.echo(f"{(status.transmit_level + 1) / 256:10.0%}  transmit level")
    if status.peak_dbfs is not None:
        click.echo(f"{status.peak_dbfs:10.1f}  dBFS in the last frame")
        if status.mark_level and status.space_level:
            click.echo(f"{status.twist_db:+10.1f}  dB of twist in it (space against mark)")
    if status.offset is not None:
        click.echo(f"{status.offset:+10}  Hz of frequency offset in the last frame")
        click.echo(f"{status.corrected:10}  bytes corrected in it, as {status.framing}")
