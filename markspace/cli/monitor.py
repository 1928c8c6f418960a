"""`monitor`: what a TNC hears."""

import contextlib
import time

import click

from gateware.links.kiss.protocol import WHOLE_TABLE, Request

from ..configuration import Configuration
from ..kiss import Status
from ..pcap import PcapWriter
from ..tnc import Tnc
from ._frames import FRAME_FORMATS, Facts, details_option, frame_line
from ._port import port_options
from ._stop import stop_signal

__all__ = ["command"]

_HINT_AFTER = 3.0  # seconds


class _Inquirer:
    """Asks `tnc` about its last frame, until it turns out to be a TNC that does not answer."""

    def __init__(self, tnc: Tnc, *, asking: bool) -> None:
        self._tnc, self._asking = tnc, asking
        self._board: Configuration | None = None

    def facts(self) -> Facts:
        """Of the frame that `receive` has just given."""
        tnc, facts = self._tnc, Facts(time.time())
        if not self._asking or tnc.waiting:
            return facts
        reply = tnc.try_asking(Request.STATUS, WHOLE_TABLE)
        self._asking = reply is not None
        if reply is None or tnc.waiting:  # then the status is of a later frame
            return facts
        status = Status.parse(reply)
        self._board = self._board or Configuration(tnc)
        mode = self._board.mode_in(reply)
        return facts._replace(
            mode=mode.in_framing(status.framing).name if mode else None,
            framing=status.framing,
            corrected=status.corrected,
            level=status.peak_dbfs,
            twist=status.twist_db if status.mark_level and status.space_level else None,
            offset=status.offset,
        )


@click.command("monitor")
@port_options()
@click.option(
    "--format",
    "format_name",
    type=click.Choice(FRAME_FORMATS),
    default="monitor",
    help="As for `decode`. Default: monitor.",
)
@details_option
@click.option("--pcap", help="Also write a capture file for Wireshark; - writes only that.")
@click.option("--count", type=click.IntRange(min=1), help="End after so many frames.")
@click.option("--seconds", type=click.FloatRange(min=0), help="End after so long.")
def command(
    port: str | None,
    serial_baud: int,
    format_name: str,
    details: bool,
    pcap: str | None,
    count: int | None,
    seconds: float | None,
) -> None:
    """Print the frames that a KISS TNC hears, until Ctrl-C.

    It sends nothing to the port, except that `json` asks for each frame's levels.
    """
    with contextlib.ExitStack() as stack:
        tnc = stack.enter_context(Tnc.open(port, baud=serial_baud))
        capture = PcapWriter(stack.enter_context(click.open_file(pcap, "wb"))) if pcap else None
        stopped = stack.enter_context(stop_signal(seconds))
        inquirer = _Inquirer(tnc, asking=format_name == "json")
        heard, hint_at = 0, time.monotonic() + _HINT_AFTER
        while not stopped():
            if frame := tnc.receive(timeout=0):
                facts = inquirer.facts()
                if capture:
                    capture.write(frame, time=facts.time)
                if pcap != "-":
                    click.echo(frame_line(format_name, frame, facts, details=details))
                if (heard := heard + 1) == count:
                    return
            if not heard and time.monotonic() > hint_at:
                hint_at = float("inf")
                click.echo(
                    f"No frames from {tnc.port.name} yet. If the channel is not just quiet, "
                    "`status` checks the port and `tune` the audio.",
                    err=True,
                )
