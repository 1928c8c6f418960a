"""The benchmarks: the table of suites that `python -m markspace.bench` runs."""

from collections.abc import Callable

from . import (
    analog,
    blocks,
    carrier,
    characters,
    coding,
    coding_load,
    confidence,
    duplex,
    faults,
    frontend,
    fsk,
    g3ruh,
    interference,
    msk,
    noise,
    psk,
    sensitivity,
    sizes,
    speed,
    voice,
)
from .report import Report

__all__ = ["SUITES", "Report"]

#: Each suite is a file whose `run` has a docstring that says what it measures.
SUITES: dict[str, Callable[[Report], None]] = {
    "sensitivity": sensitivity.run,
    "interference": interference.run,
    "faults": faults.run,
    "carrier": carrier.run,
    "confidence": confidence.run,
    "coding": coding.run,
    "coding-efforts": coding.run_efforts,
    "coding-load": coding_load.run,
    "noise": noise.run,
    "frontend": frontend.run,
    "characters": characters.run,
    "analog": analog.run,
    "g3ruh": g3ruh.run,
    "fsk": fsk.run,
    "msk": msk.run,
    "psk": psk.run,
    "voice": voice.run,
    "duplex": duplex.run,
    "speed": speed.run,
    "sizes": sizes.run,
    "blocks": blocks.run,
}
