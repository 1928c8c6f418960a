"""`play`: a file to a board's audio output."""

import click

from sim.audio import AudioReader
from sim.audio.conditioning import modem_samples
from sim.audio.files import raw_format
from sim.audio.sound_card import pack_samples

from ..ports import open_port
from ._options import audio_input_options
from ._port import port_options
from ._progress import with_progress
from ._sound_card import AUDIO_SERIAL_BAUD, SoundCard

__all__ = ["command"]

_LEAD = 6144  # samples; with the 2,730 that the board gathers first, this fits its default queue
_WRITE_SAMPLES = 256


@click.command("play")
@click.argument("file")
@port_options(AUDIO_SERIAL_BAUD)
@click.option("--ptt/--no-ptt", default=True, help="Key the radio meanwhile. Default: yes.")
@audio_input_options
def command(
    file: str,
    port: str | None,
    serial_baud: int,
    ptt: bool,
    raw_rate: int | None,
    channel: int | None,
    gain_db: float | None,
) -> None:
    """Play FILE through a board built with --link audio."""
    with (
        AudioReader(file, raw=raw_format(raw_rate)) as reader,
        open_port(port, serial_baud) as opened,
    ):
        card = SoundCard(opened)
        blocks = modem_samples(reader, rate=card.rate, channel=channel, gain_db=gain_db or 0)
        seconds = reader.frames / reader.rate if reader.frames else None
        opened.reset_input_buffer()
        played = ahead = 0

        def wait_until_ahead_by(most: int) -> None:
            # Each sample that the board records is one that it has played.
            nonlocal ahead
            while ahead > most:
                ahead -= len(card.read())
                if card.reader.cut and played > _LEAD:
                    raise click.ClickException(
                        f"the watchdog ended the transmission after {played / card.rate:.0f}"
                        " s; use --no-ptt, or build with a longer --key-limit"
                    )

        for block in with_progress(blocks, rate=card.rate, seconds=seconds):
            for at in range(0, len(block), _WRITE_SAMPLES):
                samples = block[at : at + _WRITE_SAMPLES]
                wait_until_ahead_by(_LEAD - len(samples))
                opened.write(pack_samples(samples, ptt=ptt))
                played, ahead = played + len(samples), ahead + len(samples)
        wait_until_ahead_by(-_LEAD)
    click.echo(f"{played / card.rate:.2f} s played", err=True)
