"""How soon carrier detect follows a signal, and how often noise fools it."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from sim.board.core import CoreSimulation
from sim.models.channels import RATE, Audio, at_level, deemphasis, fm_link, white_noise

from .noise import NOISES
from .packets import fsk, line_levels, random_frames
from .report import Report

__all__ = ["SIGNALS", "carrier_of", "delays", "run"]

_BIT = RATE // 1200
_PACE = 20  # clocks a sample: slow enough that samples do not queue up in the receiver
_BURST_BITS, _GAP_BITS = 240, 120

_Path = Callable[[np.random.Generator, Audio], Audio]
#: The way that each signal takes, and how its waveform differs from Bell 202.
SIGNALS: dict[str, tuple[_Path, dict[str, float]]] = {
    "clean, silence between": (lambda rng, audio: audio, {}),
    "white noise, 20 dB": (lambda rng, audio: white_noise(rng, audio, 20), {}),
    "white noise, 12 dB": (lambda rng, audio: white_noise(rng, audio, 12), {}),
    "white noise, 8 dB": (lambda rng, audio: white_noise(rng, audio, 8), {}),
    "FM, 20 dB, open squelch": (lambda rng, audio: fm_link(rng, audio, 20), {}),
    "FM speaker, 7 dB, open squelch": (lambda rng, audio: deemphasis(fm_link(rng, audio, 7)), {}),
    "V.23 tones, 12 dB": (
        lambda rng, audio: white_noise(rng, audio, 12),
        {"mark": 1300, "space": 2100},
    ),
    "square 1200/2400 Hz, 25 dB": (
        lambda rng, audio: white_noise(rng, np.sign(audio), 25),
        {"space": 2400},
    ),
}


def carrier_of(samples: NDArray[np.int16]) -> NDArray[np.bool_]:
    """The default design's carrier detect as each of `samples` arrives."""
    simulation = CoreSimulation(Design()).simulation
    clocks = _PACE * np.arange(len(samples))
    simulation.watch("carrier")
    simulation.send("audio_in", samples, clocks=clocks)
    simulation.finish("audio_in", limit=2 * _PACE * len(samples))
    return simulation.events("carrier").at(clocks) == 1


def delays(
    rng: np.random.Generator, path: _Path, count: int, **waveform: float
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """Bits until carrier detect is on, and off, for `count` bursts; and its share of the rest."""
    length, period = _BURST_BITS * _BIT, (_BURST_BITS + _GAP_BITS) * _BIT
    starts = period * np.arange(count) + _GAP_BITS * _BIT + rng.integers(_BIT, size=count)
    audio = np.zeros(period * (count + 1))
    for start, frame in zip(starts, random_frames(rng, count), strict=True):
        levels = line_levels(frame, lead=8) ^ rng.integers(2)
        audio[start : start + length] = fsk(levels, **waveform)[:length]
    carrier = carrier_of(at_level(path(rng, audio)))
    during = carrier[starts[:, None] + np.arange(length)]
    after = carrier[starts[:, None] + length + np.arange((_GAP_BITS - 1) * _BIT)]
    on, off = (np.c_[rows, np.ones(count, bool)].argmax(axis=1) for rows in (during, ~after))
    return on / _BIT, off / _BIT, float(during.sum() / max(1, (length - on).sum()))


def run(report: Report) -> None:
    """Bell 202 carrier detect: bits to come on and go off, and time on in noise."""
    rng, count = np.random.default_rng(report.seed), 5 * report.frames

    def rows() -> Iterator[list[object]]:
        for name, (path, waveform) in SIGNALS.items():
            on, off, held = delays(rng, path, count, **waveform)
            spans = (f"{np.median(bits):.0f} / {bits.max():.0f}" for bits in (on, off))
            yield [name, *spans, 100 * held]

    report.table(
        f"Carrier detect, over {count} bursts that start with flags",
        ["Signal", "Bits to on (median / most)", "Bits to off", "On meanwhile (%)"],
        rows(),
    )
    seconds = 3 * report.frames
    report.table(
        f"Carrier detect in {seconds} s of each noise",
        ["Noise", "On (%)"],
        (
            [name, f"{100 * carrier_of(at_level(noise(rng, seconds * RATE))).mean():.2f}"]
            for name, noise in NOISES.items()
        ),
    )
