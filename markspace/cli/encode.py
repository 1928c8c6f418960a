"""`encode`: host bytes or packets in, audio out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import click
import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from gateware.framing.il2p.format import MOST_PAYLOAD
from sim.audio import write_audio
from sim.audio.conditioning import resample_samples
from sim.board.core import CoreSimulation

from ..kiss import kiss_frame
from ..packet_text import PARSERS, format_of, read_packets
from ._options import design_options
from ._progress import count_of, with_progress
from ._voice import encode_speech

__all__ = ["command"]


@click.command("encode")
@click.argument("file", type=click.File("rb"), default="-")
@click.option("-o", "--out", required=True, help="Audio file to write, or - for WAV on a pipe.")
@click.option(
    "--format",
    "format_name",
    type=click.Choice([*PARSERS, "raw"]),
    help="monitor and hex take a packet a line, as `decode` prints them. Default: raw, the bytes "
    "that a host would write to the serial port.",
)
@click.option(
    "--rate", type=click.IntRange(8000, 10_000_000), help="Samples a second. Default: the modem's."
)
@design_options
def command(
    file: BinaryIO, out: str, format_name: str | None, rate: int | None, design: Design
) -> None:
    """Run FILE, or standard input, through the gateware's transmitter.

    With --link voice it is an audio file.
    """
    if design.link == "voice":
        if format_name:
            raise click.UsageError("the voice link reads an audio file; leave out --format")
        return encode_speech(design, "-" if file.name == "<stdin>" else file.name, out, rate=rate)
    if file.isatty():
        click.echo("Type what to send, and end with Ctrl-D", err=True)
    source = "standard input" if file.name == "<stdin>" else file.name
    if format_name in PARSERS:
        if design.link not in (None, "serial", "kiss"):
            raise click.UsageError(f"the {design.link} link sends no packets; use --link kiss")
        design = replace(design, link="kiss")
        frames = read_packets(
            file.read(),
            format_name,
            longest=design.max_frame,
            check=partial(_check_framing, design),
        )
        chunks: Iterable[bytes] = map(kiss_frame, frames)
    else:
        chunks = _raw_chunks(file, hint=not format_name)

    # The host that `encode` plays always waits when it is asked to.
    board = CoreSimulation(replace(design, flow="rtscts"))
    rate = rate or board.sample_rate
    if rate < min(board.sample_rate, 2 * board.core.modem.baud):
        raise click.UsageError(f"--rate {rate} is too low for {board.core.modem.baud:g} baud")

    def audio() -> Iterator[NDArray[np.int16]]:
        sounded = False
        for block in board.encode(chunks):
            sounded = sounded or bool(block.any())
            yield block
        if not sounded and board.events["refused"]:
            raise click.ClickException(
                f"{source} held only frames too long for --framing {board.design.framing}"
            )
        if not sounded:
            raise click.ClickException(
                f"{source} held nothing that the {board.design.link} link can send"
            )

    channels = board.output_channels
    blocks = resample_samples(audio(), source=board.sample_rate, target=rate, channels=channels)
    samples = write_audio(out, with_progress(blocks, rate=rate), rate=rate, channels=channels)
    if refused := board.events["refused"]:
        raise click.ClickException(
            f"{count_of(refused, 'frames')} too long for --framing {board.design.framing} did not "
            f"go out; the rest is in {out}"
        )
    if board["dropped"]:
        raise click.ClickException(
            f"the link dropped {count_of(board['dropped'], board.core.link.drops)} as too long, "
            f"unfinished or damaged; the rest is in {out}"
        )
    click.echo(f"{samples / rate:.2f} s of audio written", err=True)


def _check_framing(design: Design, frame: bytes) -> None:
    """Past a length, what a framing can carry depends on the header, so the gateware is asked."""
    if len(frame) <= MOST_PAYLOAD:
        return
    board = CoreSimulation(replace(design, flow="rtscts"))
    if not any(block.any() for block in board.encode([kiss_frame(frame)])):
        framing = board.design.framing
        raise ValueError(f"the frame has {len(frame)} bytes, too many for --framing {framing}")


def _raw_chunks(file: BinaryIO, *, hint: bool) -> Iterator[bytes]:
    while chunk := file.read(4096):
        if hint and (name := format_of(chunk)):
            click.echo(
                f"This looks like packets, but is taken as plain bytes; add --format {name} to "
                "send each line as a packet",
                err=True,
            )
        hint = False
        yield chunk
