"""Start-stop characters in noise, beside minimodem."""

import shutil
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sim.models.channels import RATE, at_level, white_noise

from .decoders import Reader, decode_command, program_version, reader
from .noise import NOISES
from .packets import bursts, fsk
from .report import Report

__all__ = ["character_errors", "character_levels", "minimodem", "run"]

_LEVELS = (2, 4, 6, 7, 8, 9, 10, 11, 12, 14, 20)
_BURST = 100  # characters


def character_levels(
    message: bytes,
    *,
    lead: int = 24,
    tail: int = 4,
    data_bits: int = 8,
    parity: str = "none",
    stop_bits: int = 1,
) -> NDArray[np.int64]:
    """The line levels of `message`, with `lead` and `tail` bits of mark around it."""
    levels = [1] * lead
    for byte in message:
        word = [byte >> bit & 1 for bit in range(data_bits)]
        odd = sum(word) % 2
        check = {"none": [], "even": [odd], "odd": [1 - odd], "mark": [1], "space": [0]}[parity]
        levels += [0, *word, *check, *[1] * stop_bits]
    return np.array(levels + [1] * tail)


def character_errors(sent: bytes, heard: bytes) -> int:
    """Characters wrong, lost or added: the edit distance."""
    got = np.frombuffer(heard, np.uint8)
    row = steps = np.arange(len(got) + 1)
    for byte in sent:
        row = np.r_[row[0] + 1, np.minimum(row[1:] + 1, row[:-1] + (got != byte))]
        row = np.minimum.accumulate(row - steps) + steps
    return int(row[-1])


def minimodem() -> dict[str, Reader]:
    """minimodem, by its name and version; nothing if it is missing."""
    if not shutil.which("minimodem"):
        return {}
    name = f"minimodem{program_version('minimodem', '--version')}"
    return {name: reader("minimodem", "--rx", "--quiet", 1200, "--file")}


def run(report: Report) -> None:
    """Start-stop character errors in white noise, beside minimodem; and bytes from noise alone."""
    readers = {
        f"--modem {modem}": decode_command("--link", "async", "--modem", modem)
        for modem in ("bell202", "delay")
    }
    readers |= minimodem()
    rng = np.random.default_rng(report.seed)

    def rows() -> Iterator[list[object]]:
        for level in _LEVELS:
            messages = [rng.bytes(_BURST) for _ in range(report.frames)]
            audio = bursts(rng, (fsk(character_levels(message)) for message in messages))
            samples, sent = at_level(white_noise(rng, audio, level)), b"".join(messages)
            yield [level, *(character_errors(sent, read(samples)) for read in readers.values())]

    report.table(
        f"Characters wrong, lost or added, in {report.frames} bursts of {_BURST}",
        ["Eb/N0 (dB)", *readers],
        rows(),
    )
    seconds = 10 * report.frames
    noises = ((name, at_level(noise(rng, seconds * RATE))) for name, noise in NOISES.items())
    report.table(
        f"Bytes from {seconds} s of noise",
        ["Noise", *readers],
        ([name, *(len(read(noise)) for read in readers.values())] for name, noise in noises),
    )
