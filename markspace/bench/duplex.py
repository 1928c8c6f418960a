"""The fast modems at their pins, with the line full in both directions at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from sim.audio.conditioning import to_samples
from sim.board.line import descramble, scramble
from sim.board.pins import PinBench
from sim.models import g3ruh, msk

from ..kiss import KissReader, data_of, kiss_frame
from .packets import line_levels
from .report import Report

__all__ = ["Traffic", "exchange", "run"]

_FRAME_BYTES = 256
_MOST_FRAMES = 120  # that the queue holds
_LEVEL = 0.45  # of full scale, as the modems send
_CLOCK_ERROR = 100e-6  # of the far station
_TUNING_ERROR = 5000
_PLAYED_SAMPLES_A_BIT = 16
_PREAMBLE_FLAGS = 32
_LEAD = 0.01  # seconds of flags from the board
_POLL_BITS = 64

#: Modem, baud and front end: the fast rates, then the other front ends near their limits.
_DESIGNS = [
    ("g3ruh", 307_200, "parallel"),
    ("g3ruh", 76_800, "parallel"),
    ("msk", 56_000, "parallel"),
    ("g3ruh", 24_000, "sigma-delta"),
    ("g3ruh", 19_200, "i2s"),
    ("g3ruh", 9600, "ltc"),
]


class Traffic(NamedTuple):
    """One direction: frames `lost`, and the `share` of the line's bits that were their bytes."""

    lost: int
    share: float

    def __str__(self) -> str:
        return f"{100 * self.share:.1f} % full, {self.lost} lost"


def exchange(bench: PinBench, *, frames: int, seed: int) -> tuple[Traffic, Traffic]:
    """Send and receive `frames` frames of random bytes at once, on a full-duplex KISS design.

    The far station is the floating-point reference. The host writes without a pause, so all that
    the line has not yet taken must fit the board's queue. Returns what went out and what came in.
    """
    rng, baud = np.random.default_rng(seed), bench.bench.top.core.modem.baud
    outward, inward = ([rng.bytes(_FRAME_BYTES) for _ in range(frames)] for _ in range(2))
    bench.run(_LEAD)  # the converters start
    bench.write(b"".join(map(kiss_frame, outward)))
    seconds = bench.play(_transmission(bench.design, inward), rate=_PLAYED_SAMPLES_A_BIT * baud)

    reader, arrivals, step = KissReader(), [], _POLL_BITS / baud
    for poll in range(round((seconds + 3 * _LEAD + 20 * _FRAME_BYTES / baud) / step)):
        bench.run(step)
        arrivals += [(data_of(frame), poll * _POLL_BITS) for frame in reader.feed(bench.read())]
    heard = [bit for (got, bit), frame in zip(arrivals, inward, strict=False) if got == frame]

    line = _bits_sent(bench)
    sent: list[int] = []
    for frame in outward:
        wanted = _changes(frame).astype(np.uint8).tobytes()
        if (start := line.find(wanted, sent[-1] if sent else 0)) >= 0:
            sent.append(start + len(wanted))
    return _traffic(sent, frames), _traffic(heard, frames)


def _traffic(ends: list[int], frames: int) -> Traffic:
    """From the time, in bits, at which each frame that got through ended."""
    share = 8 * _FRAME_BYTES * (len(ends) - 1) / (ends[-1] - ends[0]) if len(ends) > 1 else 0
    return Traffic(frames - len(ends), share)


def _changes(frame: bytes, *, lead: int = 0, tail: int = 1) -> NDArray[np.int64]:
    return abs(np.diff(line_levels(frame, lead=lead, tail=tail), prepend=0))


def _transmission(design: Design, frames: list[bytes]) -> NDArray[np.int16]:
    """`frames` with one flag between them."""
    changes = [_changes(frames[0], lead=_PREAMBLE_FLAGS), *map(_changes, frames[1:])]
    levels = np.cumsum(np.concatenate([*changes, np.zeros(16, np.int64)])) % 2
    assert design.baud
    baud, rate = design.baud * (1 + _CLOCK_ERROR), _PLAYED_SAMPLES_A_BIT * design.baud
    if design.modem == "g3ruh":
        return to_samples(
            _LEVEL * g3ruh.modulate(scramble(levels, tap=g3ruh.TAP), baud=baud, rate=rate)
        )
    iq = msk.modulate(scramble(levels, tap=design.scrambler_tap), baud=baud, rate=rate)
    iq *= np.exp(2j * np.pi * _TUNING_ERROR * np.arange(len(iq)) / rate)
    return msk.to_samples(iq, 20 * np.log10(_LEVEL))


def _bits_sent(bench: PinBench) -> bytes:
    """What the reference makes of the board's output: a 1 for each change of level."""
    design, recording, rate = bench.design, bench.recording(), bench.record_rate
    assert design.baud
    if design.modem == "g3ruh":
        bits, tap = g3ruh.demodulate(recording, baud=design.baud, rate=rate), g3ruh.TAP
    else:
        iq = msk.from_samples(recording)
        bits, tap = msk.demodulate(iq, baud=design.baud, rate=rate), design.scrambler_tap
    return abs(np.diff(descramble(bits, tap=tap))).astype(np.uint8).tobytes()


def run(report: Report) -> None:
    """Whole G3RUH and MSK designs at their pins, sending and receiving flat out."""

    def rows() -> Iterator[list[object]]:
        for modem, baud, frontend in _DESIGNS:
            design = Design(
                link="kiss",
                modem=modem,
                baud=baud,
                frontend=frontend,
                full_duplex=True,
                tx_delay=_LEAD,
            )
            bench = PinBench(design)
            frames = min(_MOST_FRAMES, max(3, report.frames * baud // 60_000))
            traffic = exchange(bench, frames=frames, seed=report.seed)
            yield [modem, baud, frontend, bench.design.serial_baud, frames, *traffic]

    report.table(
        f"Frames of {_FRAME_BYTES} random bytes both ways at once, on a 12 MHz clock",
        ["Modem", "Baud", "Front end", "Serial baud", "Frames each way", "Out", "In"],
        rows(),
    )
