"""What `encode` and `decode` do with `--link voice`."""

import io
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import click
import numpy as np
import soundfile
from numpy.typing import NDArray

from gateware.design import Design
from sim.audio import AudioError, AudioReader, is_pipe, write_audio
from sim.audio.conditioning import modem_samples, resample_samples
from sim.audio.files import raw_format
from sim.board.voice import VoiceSimulation

from ._progress import with_progress

__all__: list[str] = []

#: Going through this rate does the work of a handset's filters.
SPEECH_RATE = 8000

_LONGEST_FILE = 3600  # seconds, the most that the watchdog can be set to

_Blocks = Iterator[NDArray[np.int16]]


def _board(design: Design) -> VoiceSimulation:
    """A file keys no radio, so only a `--key-limit` that was asked for cuts it short."""
    return VoiceSimulation(replace(design, key_limit=design.key_limit or _LONGEST_FILE))


def encode_speech(design: Design, path: str, out: str, *, rate: int | None) -> None:
    board = _board(design)
    rate, channels = rate or board.sample_rate, board.output_channels
    if rate < min(board.sample_rate, 2 * board.core.modem.baud):
        raise click.UsageError(f"--rate {rate} is too low for {board.core.modem.baud:g} baud")
    with AudioReader(path) as reader:
        narrow = modem_samples(reader, rate=SPEECH_RATE)
        speech = resample_samples(narrow, source=SPEECH_RATE, target=board.sample_rate, channels=1)
        sent = board.encode(speech)
        blocks = resample_samples(sent, source=board.sample_rate, target=rate, channels=channels)
        samples = write_audio(out, with_progress(blocks, rate=rate), rate=rate, channels=channels)
    click.echo(f"{samples / rate:.2f} s of audio written", err=True)


def decode_speech(
    design: Design,
    paths: Sequence[str],
    out: str,
    *,
    raw_rate: int | None,
    channel: int | None,
    gain_db: float | None,
) -> None:
    """The speech of each file in turn. One that is cut off gives what it holds, then an error."""
    board, failures = _board(design), []
    rate, channels = board.sample_rate, board.input_channels

    def speaker() -> _Blocks:
        for path in paths:
            try:
                with AudioReader(path, raw=raw_format(raw_rate, channels)) as reader:
                    blocks = modem_samples(
                        reader,
                        rate=rate,
                        channels=channels,
                        weakest=board.core.modem.weakest_level,
                        channel=channel,
                        gain_db=gain_db,
                    )
                    yield from map(board.hear, with_progress(blocks, rate=rate))
            except AudioError as error:
                failures.append(str(error))
        if failures and not board.carrier_seconds:  # and so an old file is kept
            raise AudioError("; ".join(failures))

    live = any(map(is_pipe, paths))
    speech = resample_samples(speaker(), source=rate, target=SPEECH_RATE, channels=1)
    if out == "-" and not live and not sys.stdout.isatty():
        _print_wav(speech)
    else:
        write_audio(out, speech, rate=SPEECH_RATE)
    click.echo(f"{board.carrier_seconds:.2f} s of speech decoded", err=True)
    if failures:
        raise AudioError("; ".join(failures))


def _print_wav(speech: _Blocks) -> None:
    """With its true length in the header, which a stream cannot have."""
    whole = io.BytesIO()
    with soundfile.SoundFile(whole, "w", SPEECH_RATE, 1, "PCM_16", format="WAV") as sound:
        for block in speech:
            sound.write(block)
    sys.stdout.buffer.write(whole.getvalue())
