"""The MSK modem beside theory and the WA4DSY paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from sim.board.line import Heard, Line, data_errors, ideal_error_rate, lock_time, scramble
from sim.models import msk

from .report import Report
from .signal_plots import spectrum_and_eyes, width_at

__all__ = ["MskLink", "run"]

_PAPERS_RATE = 1.3e-4  # errors a bit
_OFF_TUNE = 5000
_SETTLING_BITS = 500
_BURST_BITS = 600
#: The level at which each receiver is to reach that rate, and its curve's lowest.
_LEVELS = {"coherent": (11.5, 7), "discriminator": (14.5, 8), "external": (14.5, 9)}
# Heatherington's table, on tune: -110 to -106 dBm behind a noise figure of 3 dB.
_PAPER = (np.arange(13.5, 18), np.array([3620, 2736, 843, 129, 29]) / 1e6)


class MskLink:
    """The gateware's modulator, or the `textbook` one, through noise to the gateware's `receiver`.

    Errors are those of the data, after the descrambler and NRZI.
    """

    def __init__(self, receiver: str, *, seed: int, textbook: bool = False) -> None:
        self._design = Design(modem="msk", msk_receiver=receiver)
        self._rng, self._textbook = np.random.default_rng(seed), textbook

    def transmit(self, bits: int) -> tuple[NDArray[np.int64], msk.Signal]:
        """Random levels, and their signal."""
        levels = self._rng.integers(2, size=bits)
        if self._textbook:
            return levels, msk.modulate(scramble(levels, tap=self._design.scrambler_tap))
        return levels, msk.from_samples(Line(self._design).send(levels))

    def _hear(self, iq: msk.Signal, ebn0_db: float, offset: float) -> Heard:
        noisy = msk.channel(self._rng, iq, ebn0_db, offset=offset)
        external = self._design.msk_receiver == "external"
        return Line(self._design).hear((msk.discriminate if external else msk.to_samples)(noisy))

    def error_rate(self, ebn0_db: float, *, bits: int, offset: float = 0) -> float:
        levels, iq = self.transmit(bits + 2 * _SETTLING_BITS)
        heard = self._hear(iq, ebn0_db, offset).levels
        return float(data_errors(levels[_SETTLING_BITS:-_SETTLING_BITS], heard).mean())

    def lock_times(self, ebn0_db: float, *, count: int) -> NDArray[np.float64]:
        """Seconds from the start of each burst, out of noise and 5 kHz off tune, to good data."""
        times = []
        for number in range(count):
            levels, iq = self.transmit(_BURST_BITS)
            gap = self._rng.integers(1000, 2000)
            heard = self._hear(np.pad(iq, gap), ebn0_db, _OFF_TUNE * (-1) ** number)
            start, end = gap / msk.RATE, (gap + len(iq)) / msk.RATE
            times.append(lock_time(levels, heard, start=start, end=end))
        return np.array(times)


def _level_for(levels: range, rates: list[float]) -> float:
    """Where an error curve meets the paper's rate, by a line through its three nearest points."""
    misses = np.log(np.array(rates) / _PAPERS_RATE)
    nearest = np.argsort(abs(misses))[:3]
    slope, intercept = np.polyfit(np.array(levels)[nearest], misses[nearest], 1)
    return float(-intercept / slope)


def run(report: Report) -> None:
    """MSK error curves with theory and the paper's table; lock time, spectrum and eyes."""
    _, iq = MskLink("coherent", seed=report.seed).transmit(50_000)
    steady = iq[100:-200]
    report.table(
        "Transmitter",
        ["Width at -26 dB (kHz)", "Amplitude ripple (dB)"],
        [
            [
                width_at(steady, msk.RATE, -26) / 1000,
                20 * np.log10(max(abs(steady)) / min(abs(steady))),
            ]
        ],
    )
    kilohertz = np.angle(iq[1:] * iq[:-1].conj()) * msk.RATE / (2000 * np.pi)
    eyes = {"I": iq.real, "Frequency (kHz)": kilohertz}
    report.figure("msk-signal", spectrum_and_eyes(steady, eyes, rate=msk.RATE, baud=msk.BAUD))

    bits, bursts = 10_000 * report.frames, 5 * report.frames

    def rows() -> Iterator[list[object]]:
        for receiver, (level, _) in _LEVELS.items():
            link = MskLink(receiver, seed=report.seed)
            textbook = MskLink(receiver, seed=report.seed, textbook=True)
            rates = [link.error_rate(level, bits=3 * bits, offset=hz) for hz in (0, _OFF_TUNE)]
            rates.append(textbook.error_rate(level, bits=3 * bits))
            locks = 1000 * link.lock_times(level, count=bursts)
            yield [
                receiver,
                level,
                *(f"{1e6 * rate:.0f}" for rate in rates),
                f"{np.median(locks):.2f} / {locks.max():.2f}",
            ]

    report.table(
        f"Errors a million data bits, over {3 * bits:,}; and ms to lock, over {bursts} bursts",
        ["Receiver", "Eb/N0 (dB)", "On tune", "5 kHz off", "Textbook MSK", "Lock (median / most)"],
        rows(),
    )

    smooth = np.arange(7, 10.6, 0.5)
    panels: dict[str, dict[str, Any]] = {}
    for title, offset in (("On tune", 0), ("5 kHz off tune", _OFF_TUNE)):
        curves = panels.setdefault(title, {})
        for receiver, (_, lowest) in _LEVELS.items():
            link, levels = MskLink(receiver, seed=report.seed), range(lowest, lowest + 5)
            rates = [link.error_rate(level, bits=bits, offset=offset) for level in levels]
            curves[receiver] = (levels, [rate or np.nan for rate in rates])
        curves["Theory"] = (smooth, ideal_error_rate(smooth))
        curves["The paper, on tune"] = _PAPER
    report.table(
        f"Eb/N0 in dB for {1e6 * _PAPERS_RATE:.0f} errors a million, over {bits:,} bits a level",
        ["Receiver", *panels],
        ([name, *(_level_for(*each[name]) for each in panels.values())] for name in _LEVELS),
    )
    report.plot(
        "msk-errors",
        panels,
        x_labels=["Eb/N0 (dB)"] * 2,
        y_label="Errors a data bit",
        y_scale="log",
    )
