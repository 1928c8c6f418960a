"""A modem alone in compiled simulation: line levels in and out, with no link and no frames."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal, special

from gateware.design import Design
from gateware.modems import MODEMS, Modem
from gateware.modems.scrambled import with_scrambler
from gateware.ports import Probe, channels_of, transfer

from ..engine.compiled import CompiledDesign

__all__ = [
    "Heard",
    "Line",
    "data_errors",
    "descramble",
    "ideal_error_rate",
    "lock_time",
    "scramble",
]

Bits = NDArray[np.int64]

_CLOCKS_PER_SAMPLE = 100  # more than any takes
_TAIL_BITS = 16
_LOCKED_BITS = 100
_ALIGNING_BITS = 4096


class Heard(NamedTuple):
    """Each level received, with carrier detect and the seconds of input taken at that moment."""

    levels: Bits
    carrier: Bits
    times: NDArray[np.float64]


@lru_cache(maxsize=16)
def _compile(design: Design) -> tuple[Modem, CompiledDesign]:
    modem_type: Any = MODEMS[design.modem]
    modem = with_scrambler(modem_type(design))
    taken = Probe(transfer(modem.audio_in), modem.audio_in.valid)
    return modem, CompiledDesign(modem, probes={**modem.probes, "taken": taken})


class Line:
    """The modem of `design` and its scrambler, from power-up at each call.

    Samples have a column for each channel. `simulation` is that of the latest call, and holds what
    the modem's probes saw. `confidence` has a value for each level last heard.
    """

    def __init__(self, design: Design) -> None:
        self.modem, self._compiled = _compile(design)
        self.bit_samples = self.modem.sample_rate / self.modem.baud

    def send(self, levels: ArrayLike) -> NDArray[np.int16]:
        """The samples of one transmission, and a little silence after it."""
        self.simulation = simulation = self._compiled.start()
        count = round((np.size(levels) + _TAIL_BITS) * self.bit_samples)
        simulation.send("line.tx", levels)
        simulation.allow("audio_out", count)
        simulation.finish("audio_out", limit=count * _CLOCKS_PER_SAMPLE)
        channels = len(channels_of(self.modem.audio_out.payload))
        words = simulation.take("audio_out").astype(f"<u{2 * channels}")
        return words.view("<i2").reshape(-1, channels)

    def hear(self, samples: ArrayLike) -> Heard:
        """What the first lane makes of `samples`. The last few bits stay inside it."""
        self.simulation = simulation = self._compiled.start()
        channels = len(channels_of(self.modem.audio_in.payload))
        words = np.ascontiguousarray(samples, "<i2").reshape(-1).view(f"<u{2 * channels}")
        simulation.allow("audio_out", 0)
        simulation.watch("line.carrier")
        simulation.watch("line.confidence")
        simulation.send("audio_in", words)
        simulation.finish("audio_in", limit=len(words) * _CLOCKS_PER_SAMPLE)
        bits, carrier = simulation.events("line.rx"), simulation.events("line.carrier")
        first_lane = bits.values < 2
        clocks = bits.clocks[first_lane]
        self.confidence = simulation.events("line.confidence").at(clocks)
        return Heard(
            bits.values[first_lane],
            carrier.at(clocks),
            np.searchsorted(simulation.events("taken").clocks, clocks) / self.modem.sample_rate,
        )


def scramble(levels: ArrayLike, *, tap: int) -> Bits:
    """`y[n] = x[n] ^ y[n - tap] ^ y[n - 17]`, from a register of zeros."""
    line = [0] * 17
    for level in np.asarray(levels).tolist():
        line.append(level ^ line[-tap] ^ line[-17])
    return np.array(line[17:])


def descramble(bits: ArrayLike, *, tap: int) -> Bits:
    """The inverse of `scramble`."""
    line = np.r_[np.zeros(17, np.int64), bits]
    return line[17:] ^ line[17 - tap : -tap] ^ line[:-17]


def data_errors(sent: ArrayLike, heard: ArrayLike) -> NDArray[np.bool_]:
    """Which data bits of the random levels `sent` are wrong in `heard`, once NRZI is undone.

    `heard` may start earlier. It is aligned once, by the middle of `sent`, so a slipped clock
    counts in full; so do bits that it lacks.
    """
    return _align(sent, heard)[1]


def ideal_error_rate(ebn0_db: ArrayLike) -> NDArray[np.float64]:
    """Theory's `data_errors` a bit. The descrambler triples a wrong level, and NRZI doubles it."""
    return np.asarray(6 * special.erfc(10 ** (np.asarray(ebn0_db) / 20)) / 2)


def lock_time(sent: ArrayLike, heard: Heard, *, start: float, end: float) -> float:
    """Seconds from `start` until `heard` has carrier detect and begins 100 right data bits.

    `sent` is the random levels of a transmission from `start` to `end`. Infinite if it never does.
    """
    span = slice(*np.searchsorted(heard.times, [start, end]))
    first, wrong = _align(sent, heard.levels[span])
    places = np.arange(len(wrong)) + first + 1  # a data bit ends at the second of its two levels
    bad = wrong | (heard.carrier[span].take(places, mode="clip") == 0)
    good = np.flatnonzero(np.convolve(bad, np.ones(_LOCKED_BITS), "valid") == 0)
    return float(heard.times[span][places[good[0]]] - start) if len(good) else np.inf


def _align(sent: ArrayLike, heard: ArrayLike) -> tuple[int, NDArray[np.bool_]]:
    """Where `sent` starts in `heard`, and its `data_errors`."""
    wanted, got = (1 - 2 * abs(np.diff(np.asarray(levels, np.int64))) for levels in (sent, heard))
    middle = max(0, (len(wanted) - _ALIGNING_BITS) // 2)
    piece = wanted[middle : middle + _ALIGNING_BITS]
    padded = np.pad(got, len(wanted))
    start = int(signal.correlate(padded[middle:], piece, "valid", "fft").argmax())
    aligned = padded[start : start + len(wanted)]
    return start - len(wanted), np.pad(aligned, (0, len(wanted) - len(aligned))) != wanted
