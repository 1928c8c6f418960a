"""`record`: a board's audio input to a file."""

import math
from collections.abc import Callable, Iterator

import click
import numpy as np
import serial
from numpy.typing import NDArray

from gateware.errors import UserError
from sim.audio import write_audio

from ..ports import open_port
from ._port import port_options
from ._progress import count_of, with_progress
from ._sound_card import AUDIO_SERIAL_BAUD, SoundCard
from ._stop import stop_signal

__all__ = ["command"]


class _Take:
    """One recording. A port that fails ends it, and what came before is kept."""

    def __init__(self, card: SoundCard) -> None:
        self._card = card
        self.failure: Exception | None = None
        self.peak = 0

    def blocks(self, wanted: float, stopped: Callable[[], bool]) -> Iterator[NDArray[np.int16]]:
        while wanted > 0 and not stopped():
            try:
                block = self._card.read()
            except (UserError, serial.SerialException) as error:
                self.failure = error
                return
            block = block[: math.ceil(min(wanted, len(block)))]
            wanted -= len(block)
            self.peak = max(self.peak, int(block.max()), -int(block.min()))
            yield block


@click.command("record")
@port_options(AUDIO_SERIAL_BAUD)
@click.option("-o", "--out", required=True, help="Audio file to write, or - for WAV on a pipe.")
@click.option("--seconds", type=click.FloatRange(min=0, min_open=True), help="Default: to Ctrl-C.")
def command(port: str | None, serial_baud: int, out: str, seconds: float | None) -> None:
    """Record from a board built with --link audio."""
    with open_port(port, serial_baud) as opened:
        card = SoundCard(opened)
        take = _Take(card)
        with stop_signal() as stopped:
            blocks = take.blocks(round(seconds * card.rate, 3) if seconds else math.inf, stopped)
            blocks = with_progress(blocks, rate=card.rate, seconds=seconds)
            frames = write_audio(out, blocks, rate=card.rate)
        click.echo(
            f"{frames / card.rate:.2f} s recorded at {card.rate} Hz, peak "
            f"{20 * math.log10(max(take.peak, 1) / 32768):.1f} dBFS, "
            f"{count_of(card.reader.lost, 'samples')} lost",
            err=True,
        )
        if take.failure:
            raise take.failure
