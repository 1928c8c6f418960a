"""What the delta-sigma front end costs, measured at the pins."""

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design

from ..channels import RATE
from ..pins import PinBench
from .decoders import gateware
from .ladder import Curve, Ladder
from .report import Report
from .sensitivity import white

__all__ = ["at_the_pins", "run"]

_HEADER = 16  # bytes of a UI frame that the serial link does not pass on


def at_the_pins(ladder: Ladder) -> Curve:
    """The frames of `ladder` whose text leaves the serial port of the whole default design."""
    bench = PinBench(Design())
    text = b""
    for second in np.split(ladder.samples, range(RATE, len(ladder.samples), RATE)):
        bench.run(bench.play(second, rate=RATE))
        bench.recording()
        text += bench.read()

    def found(samples: NDArray[np.int16]) -> list[bytes]:
        return [frame for sent in ladder.sent for frame in sent if frame[_HEADER:] in text]

    return ladder.climb(found)


def run(report: Report) -> None:
    """Bell 202 sensitivity through the modelled delta-sigma converter, clock by clock."""

    def row(peak_dbfs: float) -> list[object]:
        ladder = Ladder(
            white(lead=8), range(5, 10), frames=report.frames, seed=report.seed, peak_dbfs=peak_dbfs
        )
        return [f"{peak_dbfs} dBFS", ladder.climb(gateware("--gain", 0)), at_the_pins(ladder)]

    report.table(
        "Eb/N0 in dB for half of the frames, in white noise",
        ["Peak", "`decode`", "At the pins"],
        map(row, (-6, -26)),
    )
