"""`decode`: audio in, and what the link makes of it out."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import click
from tqdm import tqdm

from gateware.design import Design
from sim.audio import AudioReader
from sim.audio.conditioning import modem_samples
from sim.board.core import CoreSimulation, Received

from ..ax25 import format_monitor
from ..callerid import caller_id_lines
from ._options import audio_input_options, design_options
from ._progress import count_of, with_progress

__all__ = ["command"]


class _TextFormat(NamedTuple):
    """A line for each of some `things`, which `link` gives. It is used if no link is chosen."""

    things: str
    link: str
    lines: Callable[[Iterable[Received]], Iterator[str]]


def _frame_lines(show: Callable[[bytes], str]) -> _TextFormat:
    return _TextFormat(
        "frames", "serial", lambda parts: (show(frame) for part in parts for frame in part.frames)
    )


_TEXT_FORMATS = {
    "monitor": _frame_lines(format_monitor),
    "hex": _frame_lines(bytes.hex),
    "callerid": _TextFormat(
        "messages", "async", lambda parts: caller_id_lines(part.host_bytes for part in parts)
    ),
}


@click.command("decode")
@click.argument("file")
@click.option(
    "--format",
    "format_name",
    type=click.Choice([*_TEXT_FORMATS, "raw"]),
    help="Default: monitor, or raw for a link with no frames.",
)
@audio_input_options
@design_options
def command(
    file: str, format_name: str | None, channel: int | None, gain_db: float | None, design: Design
) -> None:
    """Run audio through the gateware's receiver.

    FILE is WAV, FLAC, Ogg, AU or MP3, or - for a pipe. `monitor` prints SRC>DST,PATH:text, `hex`
    one frame a line with no FCS, `callerid` a telephone's date, number and name, and `raw` exactly
    the bytes that the link sends to the host.
    """
    if format_name in _TEXT_FORMATS and not design.link:
        design = replace(design, link=_TEXT_FORMATS[format_name].link)
    with AudioReader(file) as reader:
        board = CoreSimulation(design)
        has_frames = board.core.link.heard is not None
        text = _TEXT_FORMATS.get(format_name or ("monitor" if has_frames else "raw"))
        if text and (text.things == "frames") != has_frames:
            raise click.UsageError(
                f"the {design.link} link gives no {text.things}; use --format raw, or "
                f"--link {text.link}"
            )
        samples = modem_samples(
            reader,
            rate=board.sample_rate,
            channels=board.input_channels,
            weakest=board.core.modem.weakest_level,
            channel=channel,
            gain_db=gain_db,
        )
        seconds = reader.frames / reader.rate if reader.frames else None
        parts = board.decode(with_progress(samples, rate=board.sample_rate, seconds=seconds))
        count = 0
        if text:
            for line in text.lines(parts):
                _write(f"{line}\n".encode())
                count += 1
        else:
            for part in parts:
                _write(part.host_bytes)
                count += len(part.host_bytes)
    if not text and count and sys.stdout.isatty():
        click.echo(err=True)
    click.echo(f"{count_of(count, text.things if text else 'bytes')} decoded", err=True)
    for counter in board.core.link.counters:
        if board[counter]:
            click.echo(count_of(board[counter], counter.replace("_", " ")), err=True)


def _write(output: bytes) -> None:
    if output:
        with tqdm.external_write_mode():
            sys.stdout.buffer.write(output)
            sys.stdout.buffer.flush()
