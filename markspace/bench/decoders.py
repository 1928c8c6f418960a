"""The receivers that are compared: the `decode` command, and whichever peers are installed."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from gateware.errors import UserError
from gateware.links.ax25 import ui_header
from sim.models.channels import RATE

__all__ = [
    "Decoder",
    "Reader",
    "decode_command",
    "dire_wolf",
    "gateware",
    "multimon",
    "program_version",
    "reader",
    "run_program",
    "wav_file",
]

#: From 16-bit samples at `RATE` to the frames in them, less FCS.
Decoder = Callable[[NDArray[np.int16]], list[bytes]]
#: From the same to what a program prints for them.
Reader = Callable[[NDArray[np.int16]], bytes]

_MULTIMON_RATE = 22_050


def run_program(*command: object, stdin: bytes = b"") -> bytes:
    """What `command` prints. If it fails, UserError has the last line of its complaint."""
    words = list(map(str, command))
    done = subprocess.run(words, input=stdin, capture_output=True)
    if done.returncode:
        lines = (done.stderr or done.stdout).decode(errors="replace").strip().splitlines()
        raise UserError(f"{' '.join(words)} failed: {lines[-1] if lines else done.returncode}")
    return done.stdout


@contextmanager
def wav_file(samples: NDArray[np.int16], rate: int = RATE) -> Iterator[Path]:
    """`samples` in a temporary file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "audio.wav")
        soundfile.write(path, samples, rate)
        yield path


def reader(*command: object) -> Reader:
    """What `command` prints, given the samples as a file after its other arguments."""

    def read(samples: NDArray[np.int16]) -> bytes:
        with wav_file(samples) as path:
            return run_program(*command, path)

    return read


def decode_command(*options: object) -> Reader:
    """`python -m gateware decode`, with these options."""
    return reader(sys.executable, "-m", "gateware", "decode", *options)


def gateware(*options: object) -> Decoder:
    """The frames that `decode_command` finds."""
    read = decode_command("--format", "hex", *options)
    return lambda samples: [bytes.fromhex(line) for line in read(samples).decode().splitlines()]


def atest_frames(printed: bytes) -> list[bytes]:
    """The frames in what `atest -h` printed."""
    text = printed.decode("latin-1")
    row = re.compile(r"  [0-9a-f]{3}:  ((?:[0-9a-f]{2} ){1,16})")
    return [bytes.fromhex("".join(row.findall(part))) for part in text.split("DECODED[")[1:]]


def dire_wolf(*options: object) -> dict[str, Decoder]:
    """Dire Wolf's `atest` with these options, by its name and version; nothing if it is missing.

    It fixes no bits unless asked to.
    """
    if not (atest := shutil.which("atest")):
        return {}

    def decode(samples: NDArray[np.int16]) -> list[bytes]:
        return atest_frames(reader("atest", "-h", *options)(samples))

    # Only the main program beside it states the version. With -h it does so and opens nothing.
    main = str(Path(atest).with_name("direwolf"))
    return {f"Dire Wolf{program_version(main, '-t', '0', '-h')}": decode}


def multimon(mode: str = "AFSK1200") -> dict[str, Decoder]:
    """multimon-ng, by its name and version; nothing if it is missing.

    It prints frames only as text, so it serves for those of `random_frames` alone.
    """
    if not shutil.which("multimon-ng"):
        return {}

    def decode(samples: NDArray[np.int16]) -> list[bytes]:
        raw = soxr.resample(samples, RATE, _MULTIMON_RATE).tobytes()
        text = run_program("multimon-ng", "-q", "-t", "raw", "-a", mode, "-", stdin=raw)
        heard = re.findall(rb"fm (\S+) to (\S+) UI.*pid=F0\n(.*)", text)
        return [ui_header(source.decode(), to.decode()) + info for source, to, info in heard]

    return {f"multimon-ng{program_version('multimon-ng', '-h')}": decode}


def program_version(program: str, *arguments: str) -> str:
    """The first version number that it prints, after a space; or nothing."""
    if not shutil.which(program):
        return ""
    done = subprocess.run([program, *arguments], stdin=subprocess.DEVNULL, capture_output=True)
    found = re.search(rb"\d+\.\d+(\.\d+)?", done.stdout + done.stderr)
    return f" {found[0].decode()}" if found else ""
