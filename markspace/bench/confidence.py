"""How well the Bell 202 receiver knows which of its bits are wrong."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from amaranth import Cat
from numpy.typing import NDArray
from scipy import signal

from gateware.modems.bell202.receiver import Bell202Receiver
from gateware.ports import CONFIDENCE, Probe, transfer
from sim.engine.compiled import CompiledDesign, Simulation
from sim.models.channels import Audio, at_level, fm_link, rayleigh, white_noise

from .packets import fsk
from .report import Report

__all__: list[str] = []

_PREAMBLE, _BURST_BITS = [0, 1] * 48, 800

_Path = Callable[[np.random.Generator, Audio], Audio]
PATHS: dict[str, _Path] = {
    "white noise, 5 dB": lambda rng, audio: white_noise(rng, audio, 5),
    "FM, 3 dB": lambda rng, audio: fm_link(rng, audio, 3),
    "FM, fading, 12 dB": lambda rng, audio: fm_link(rng, audio, 12, path=rayleigh(rng, len(audio))),
}


class Bits(NamedTuple):
    """What one lane gave."""

    levels: NDArray[np.int64]
    confidences: NDArray[np.int64]


@cache
def compiled_receiver(**waveform: float) -> CompiledDesign:
    """The receiver, with each bit's confidence, level and lane on one more stream, `soft`."""
    receiver = Bell202Receiver(**waveform)
    soft = Probe(transfer(receiver.o), Cat(receiver.confidence, receiver.o.payload))
    return CompiledDesign(receiver, probes={"soft": soft})


def soft_bits(simulation: Simulation, samples: NDArray[np.int16]) -> NDArray[np.int64]:
    """The `soft` words of a `compiled_receiver`."""
    simulation.send("i", samples)
    simulation.finish("i", limit=20 * len(samples))
    simulation.run(4000)
    return simulation.take("soft")


def hear(simulation: Simulation, samples: NDArray[np.int16]) -> list[Bits]:
    """The bits of each lane of a `compiled_receiver`."""
    bits, confidences = np.divmod(soft_bits(simulation, samples), 2**CONFIDENCE.width)
    lanes = (bits >> 1 == lane for lane in range(bits.max() // 2 + 1))
    return [Bits(bits[lane] & 1, confidences[lane]) for lane in lanes]


def judge(
    rng: np.random.Generator, path: _Path, bursts: int
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """For each of lane 0's bits from bursts of random data: if it is wrong, and its confidence."""
    simulation, wrong, confidences = compiled_receiver().start(), [], []
    for sent in rng.integers(2, size=(bursts, _BURST_BITS)):
        audio = np.pad(fsk(np.r_[_PREAMBLE, sent]), (int(rng.integers(2000, 3000)), 1000))
        heard = hear(simulation, at_level(path(rng, audio)))[0]
        start = signal.correlate(heard.levels - 0.5, sent - 0.5, "valid").argmax()
        wrong.append(heard.levels[start:][:_BURST_BITS] != sent)
        confidences.append(heard.confidences[start:][:_BURST_BITS])
    return np.concatenate(wrong), np.concatenate(confidences)


def run(report: Report) -> None:
    """Bell 202 bit errors at each value of confidence."""
    rng, values = np.random.default_rng(report.seed), range(2**CONFIDENCE.width)

    def rows() -> Iterator[list[object]]:
        for name, path in PATHS.items():
            wrong, confidences = judge(rng, path, report.frames)
            groups = (wrong[confidences == value] for value in values)
            yield [
                name,
                *(
                    f"{100 * bits.sum() / max(1, len(bits)):.1f} ({len(bits) / len(wrong):.1%})"
                    for bits in groups
                ),
            ]

    report.table(
        "Wrong bits in 100 at each confidence (and its share of all bits)",
        ["Channel", *map(str, values)],
        rows(),
    )
