"""`send`: packets as text, to a board."""

import os
import re
import sys

import click

from ..packet_text import PARSERS, read_packets
from ..tnc import Tnc
from ._port import port_options
from ._progress import count_of

__all__ = ["command"]


@click.command("send")
@click.argument("packets", nargs=-1, metavar="[PACKET|FILE]...")
@port_options()
@click.option(
    "--format",
    "format_name",
    type=click.Choice(list(PARSERS)),
    default="monitor",
    help="monitor is SRC>DST,PATH:text, and the default; hex is a frame with no FCS.",
)
@click.option(
    "--timeout",
    type=click.FloatRange(min=0),
    default=60,
    help="Seconds that each packet may wait for the channel. Default: 60.",
)
def command(
    packets: tuple[str, ...], port: str | None, serial_baud: int, format_name: str, timeout: float
) -> None:
    """Transmit packets through a KISS TNC, and wait until they have gone out.

    They are the arguments, or the lines of a file or of standard input. If one is bad, none is
    sent.
    """
    if not packets and sys.stdin.isatty():
        click.echo("Type a packet a line, and end with Ctrl-D", err=True)
    text = b"\n".join(map(_text_of, packets or "-"))
    if not read_packets(text, format_name, longest=sys.maxsize):  # before the port is touched
        raise click.ClickException("there are no packets to send")
    with Tnc.open(port, baud=serial_baud) as tnc:
        frames = read_packets(text, format_name, longest=tnc.longest_frame())
        tnc.send(*frames, timeout=timeout)
    click.echo(f"{count_of(len(frames), 'frames')} sent", err=True)


def _text_of(argument: str) -> bytes:
    if argument == "-" or os.path.isfile(argument):
        with click.open_file(argument, "rb") as file:
            return bytes(file.read())
    if not re.search(r"[>:]|^[\s0-9a-fA-F]*$", argument):
        raise click.UsageError(f"{argument!r} is neither a packet nor a file")
    return os.fsencode(argument)
