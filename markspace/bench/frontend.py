"""What each front end costs, measured at the pins."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import soxr
from numpy.typing import NDArray

from gateware.design import Design
from sim.board.pins import PinBench
from sim.models.channels import RATE

from .decoders import gateware
from .ladder import Curve, Ladder
from .report import Report
from .sensitivity import white

__all__ = ["at_the_pins", "run"]

_HEADER = 16  # bytes of a UI frame that the serial link does not pass on
_CASES = [("sigma-delta", -6), ("sigma-delta", -20), ("i2s", -6), ("ltc", -6)]


def at_the_pins(ladder: Ladder, frontend: str) -> Curve:
    """The frames of `ladder` whose text leaves the serial port of a whole design."""
    bench = PinBench(Design(frontend=frontend))
    # The I2S model has no filters, so it is given what its converter's would leave.
    rate = getattr(bench.bench.top.frontend, "converter_rate", RATE)
    samples = soxr.resample(ladder.samples, RATE, rate)
    text = b""
    for second in np.split(samples, range(RATE, len(samples), RATE)):
        bench.run(bench.play(second, rate=rate))
        bench.recording()
        text += bench.read()

    def found(samples: NDArray[np.int16]) -> list[bytes]:
        return [frame for sent in ladder.sent for frame in sent if frame[_HEADER:] in text]

    return ladder.climb(found)


def run(report: Report) -> None:
    """Bell 202 sensitivity through the modelled converters, clock by clock."""

    def row(frontend: str, peak_dbfs: float) -> list[object]:
        ladder = Ladder(
            white(lead=8),
            np.arange(4.5, 9).tolist(),
            frames=report.frames,
            seed=report.seed,
            size=24,
            peak_dbfs=peak_dbfs,
        )
        direct = ladder.climb(gateware("--gain", 0))
        return [
            frontend,
            peak_dbfs,
            *(f"{c.threshold:.2f}" for c in (direct, at_the_pins(ladder, frontend))),
        ]

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        report.table(
            "Eb/N0 in dB for half of the 24-byte frames, in white noise",
            ["Front end", "Peak (dBFS)", "`decode`", "At the pins"],
            pool.map(row, *zip(*_CASES, strict=True)),
        )
