"""How fast `decode` and `serve` run, and in how much memory."""

import json
import os
import platform
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gateware.errors import UserError
from sim.models.channels import RATE

from .decoders import run_program, wav_file
from .ladder import Ladder
from .report import Report
from .sensitivity import white

__all__ = ["run"]

_MARKSPACE = (sys.executable, "-m", "gateware")
_DECODED = (
    *("--mode afsk1200", "--link async", "--modem trento", "--mode gfsk9600"),
    *("--mode afsk1200-il2pc", "--mode qpsk2400", "--mode c4fsk19200"),
)
_SERVED = ("--mode afsk1200", "--mode afsk1200-il2pc", "--mode qpsk2400", "--mode c4fsk19200")
_SETTLING = 2  # seconds
# A program starts with its parent's peak memory as its own, so a small parent has to start it.
_METER = """
import json, resource, subprocess, sys, time
start = time.monotonic()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(json.dumps([time.monotonic() - start, used.ru_utime + used.ru_stime, megabytes]))
"""


class _Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def _cost_of(*command: object) -> _Cost:
    return _Cost(*json.loads(run_program(sys.executable, "-c", _METER, *command)))


def _decode_rows(whole: Path, tenth: Path, seconds: float) -> Iterator[list[object]]:
    peer = _cost_of("atest", "-P", "E+", whole) if shutil.which("atest") else None
    if peer:
        yield ["`atest -P E+`", peer.wall, peer.cpu, seconds / peer.wall, 1.0, "", ""]
    for options in _DECODED:
        # The first run compiles the design if it must.
        _, short, long = (
            _cost_of(*_MARKSPACE, "decode", *options.split(), path)
            for path in (tenth, tenth, whole)
        )
        times = long.wall, long.cpu, seconds / long.wall, long.wall / peer.wall if peer else ""
        yield [f"`{options}`", *times, round(short.megabytes), round(long.megabytes)]


def _cpu_seconds(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _serve_row(options: str, audio: Path, seconds: float) -> list[object]:
    command = [*_MARKSPACE, "serve", "--link", "kiss", "--tcp", "0", "--audio-in", "-"]
    command += options.split()
    with (
        audio.open("rb") as heard,
        subprocess.Popen(command, stdin=heard, stderr=subprocess.PIPE) as board,
    ):
        assert board.stderr
        if not any(line.startswith(b"Board") for line in board.stderr):
            raise UserError(f"serve {options} did not start")
        time.sleep(_SETTLING)
        before = _cpu_seconds(board.pid)
        time.sleep(seconds)
        share = (_cpu_seconds(board.pid) - before) / seconds
        board.send_signal(signal.SIGINT)
        kept_up = b"not keeping up" not in board.stderr.read()
    return [f"`{options}`", round(100 * share), "yes" if kept_up else "no"]


def run(report: Report) -> None:
    """The time and memory that `decode` takes, beside Dire Wolf, and `serve`'s share of a core."""
    ladder = Ladder(white(), range(6, 14, 2), frames=report.frames, seed=report.seed)
    seconds = 6 * report.frames
    samples = np.resize(ladder.samples, seconds * RATE)
    with wav_file(samples) as whole, wav_file(samples[: len(samples) // 10]) as tenth:
        report.table(
            f"`decode` of {seconds} s of noisy 1200 baud packets, on {platform.machine()}",
            [
                *("Options", "Wall (s)", "CPU (s)", "Times real time", "Times Dire Wolf's time"),
                *("MB for a tenth of it", "MB"),
            ],
            _decode_rows(whole, tenth, seconds),
        )
        if sys.platform != "linux":
            return
        report.table(
            "`serve --link kiss`, hearing the same",
            ["Options", "Share of a core (%)", "Keeps real time"],
            (_serve_row(options, whole, report.frames) for options in _SERVED),
        )
