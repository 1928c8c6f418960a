"""The benchmarks: the table of suites that `python -m sim.bench` runs."""

from collections.abc import Callable

from . import sensitivity, speed
from .report import Report

__all__ = ["SUITES", "Report"]

#: Each suite is a file whose `run` has a docstring that says what it measures.
SUITES: dict[str, Callable[[Report], None]] = {
    "sensitivity": sensitivity.run,
    "speed": speed.run,
}
