"""`tune`: setting the audio levels."""

import time
from collections.abc import Callable

import click

from gateware.links.kiss.protocol import TONE_UNIT, Request

from ..kiss import Status
from ..tnc import Tnc
from ._port import port_options
from ._stop import stop_signal

__all__ = ["command"]

_TONES = {"mark": Request.MARK, "space": Request.SPACE, "alternate": Request.ALTERNATE}
_TONE_SECONDS, _LONGEST_TONE = 5.0, 255 * TONE_UNIT
_TOO_QUIET, _TOO_LOUD, _METER_FLOOR = -24, -3, -48  # dBFS
_METER_WIDTH = 24
_POLL, _REMINDER = 0.2, 5.0  # seconds


@click.command("tune")
@port_options()
@click.option("--tone", type=click.Choice(list(_TONES)), help="Key the radio and send this tone.")
@click.option(
    "--level",
    type=click.FloatRange(0, 100, min_open=True),
    help="Set the transmit level, in percent. It holds until the board is next powered up.",
)
@click.option(
    "--seconds",
    type=click.FloatRange(min=TONE_UNIT),
    help=f"How long to run. Default: {_TONE_SECONDS:g} for a tone, else until Ctrl-C.",
)
def command(
    port: str | None, serial_baud: int, tone: str | None, level: float | None, seconds: float | None
) -> None:
    """Show each received frame's level and offset and how to turn the volume, or send a tone."""
    if tone and seconds and seconds > _LONGEST_TONE:
        raise click.UsageError(f"a tone lasts {_LONGEST_TONE:g} seconds at most")
    with Tnc.open(port, baud=serial_baud) as tnc:
        status = tnc.status()
        if level:
            tnc.tell(Request.LEVEL, max(0, round(level * 2.56) - 1))
            click.echo(f"Transmit level {(tnc.status().transmit_level + 1) / 256:.0%}")
        if tone:
            _send_tone(tnc, tone, seconds or _TONE_SECONDS)
        elif seconds or not level:
            with stop_signal(seconds) as stopped:
                _meter(tnc, status, stopped)


def _send_tone(tnc: Tnc, tone: str, seconds: float) -> None:
    # The board times the tone itself, so that it ends even if this program is killed.
    tnc.tell(_TONES[tone], round(seconds / TONE_UNIT))
    click.echo(f"Sending {tone} for {seconds:g} s; Ctrl-C stops it", err=True)
    end = time.monotonic() + seconds
    with stop_signal() as interrupted:
        while time.monotonic() < end and not interrupted():
            time.sleep(TONE_UNIT / 2)
        if interrupted():
            tnc.tell(_TONES[tone], 0)


def _meter(tnc: Tnc, before: Status, stopped: Callable[[], bool]) -> None:
    click.echo(
        "Levels are measured inside frames; waiting for one. On upper sideband, add any offset to "
        "the dial's frequency.",
        err=True,
    )
    reported = time.monotonic()
    while not stopped():
        time.sleep(_POLL)
        now = tnc.status()
        clipped = now.counters["clipped"] != before.counters["clipped"]
        if now.counters["received"] != before.counters["received"]:
            click.echo(_reading(now, clipped))
        elif time.monotonic() - reported < _REMINDER:
            continue
        elif clipped:
            click.echo("no frames, and the input clips: turn the volume down")
        else:
            click.echo("no frames: if the channel is busy, check the cable and turn the volume up")
        before, reported = now, time.monotonic()


def _reading(status: Status, clipped: bool) -> str:
    level = status.peak_dbfs
    offset = f", offset {status.offset:+} Hz" if status.offset else ""
    if level is None:
        return f"frame heard{offset}, " + (
            "clipping: turn the volume down" if clipped else "no clipping"
        )
    if level > _TOO_LOUD:
        advice = "too loud: turn the volume down"
    elif level < _TOO_QUIET:
        advice = "quiet: turn the volume up"
    else:
        # An open squelch is louder than any frame, and its clipping does no harm.
        advice = "good (something louder clips)" if clipped else "good"
    bar = "#" * min(_METER_WIDTH, round(_METER_WIDTH * (1 - level / _METER_FLOOR)))
    twist = (
        f", twist {status.twist_db:+4.1f} dB" if status.mark_level and status.space_level else ""
    )
    return f"[{bar:{_METER_WIDTH}}] {level:5.1f} dBFS{twist}{offset}  {advice}"
