"""How fast `decode` runs."""

import os
import platform

from sim.models.channels import RATE

from .decoders import gateware
from .ladder import Ladder
from .report import Report
from .sensitivity import white

__all__ = ["run"]


def _child_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run(report: Report) -> None:
    """Seconds of audio that `decode` gets through in a second of one core's time."""
    samples = Ladder(white(), range(6, 14, 2), frames=2 * report.frames, seed=report.seed).samples
    seconds = len(samples) / RATE

    def row(modem: str) -> list[object]:
        decode, spent = gateware("--modem", modem), []
        # The first run compiles the design if it must, and the second times the start alone.
        for audio in (samples[:100], samples[:100], samples):
            before = _child_seconds()
            decode(audio)
            spent.append(_child_seconds() - before)
        return [modem, spent[1], spent[2], seconds / spent[2]]

    report.table(
        f"`decode` of {seconds:.0f} s of audio, in CPU time on {platform.machine()}",
        ["Modem", "Start-up (s)", "In all (s)", "Times real time"],
        map(row, ("bell202", "trento")),
    )
