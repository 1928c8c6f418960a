"""`encode`: host bytes in, audio out."""

import sys
from collections.abc import Iterator
from dataclasses import replace

import click
import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from sim.audio import write_audio
from sim.audio.conditioning import resample_samples
from sim.board.core import CoreSimulation

from ._options import design_options
from ._progress import count_of, with_progress

__all__ = ["command"]


@click.command("encode")
@click.option("-o", "--out", required=True, help="Audio file to write, or - for WAV on a pipe.")
@click.option(
    "--rate", type=click.IntRange(8000, 10_000_000), help="Samples a second. Default: the modem's."
)
@design_options
def command(out: str, rate: int | None, design: Design) -> None:
    """Run standard input through the gateware's transmitter, as if it came from the serial port."""
    # The host that `encode` plays always waits when it is asked to.
    board = CoreSimulation(replace(design, flow="rtscts"))
    rate = rate or board.sample_rate
    if rate < min(board.sample_rate, 2 * board.core.modem.baud):
        raise click.UsageError(f"--rate {rate} is too low for {board.core.modem.baud:g} baud")
    if sys.stdin.isatty():
        click.echo("Type what to send, and end with Ctrl-D", err=True)

    def audio() -> Iterator[NDArray[np.int16]]:
        sounded = False
        for block in board.encode(iter(lambda: sys.stdin.buffer.read(4096), b"")):
            sounded = sounded or bool(block.any())
            yield block
        if not sounded:
            raise click.ClickException(
                f"standard input held nothing that the {board.design.link} link can send"
            )

    channels = board.output_channels
    blocks = resample_samples(audio(), source=board.sample_rate, target=rate, channels=channels)
    frames = write_audio(out, with_progress(blocks, rate=rate), rate=rate, channels=channels)
    if board["dropped"]:
        raise click.ClickException(
            f"the link dropped {count_of(board['dropped'], board.core.link.drops)} as too long, "
            f"unfinished or damaged; the rest is in {out}"
        )
    click.echo(f"{frames / rate:.2f} s of audio written", err=True)
