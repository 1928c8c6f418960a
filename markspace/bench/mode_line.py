"""A modem alone, with all of its family's modes in it: channel bits in and out."""

from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from gateware.design import Design
from gateware.modems import MODEMS
from gateware.ports import Probe, transfer
from sim.engine.compiled import CompiledDesign
from sim.models.channels import RATE

__all__: list[str] = []

_CLOCKS_PER_SAMPLE = 100  # more than any takes
_FLUSH_SYMBOLS = 48


class Heard(NamedTuple):
    """Each bit received, and the modem's other outputs as it came."""

    bits: NDArray[np.int64]
    confidence: NDArray[np.int64]
    carrier: NDArray[np.int64]
    offset: NDArray[np.int64]
    level: NDArray[np.int64]

    def of(self, sent: ArrayLike) -> "Heard":
        """The stretch that is most like the bits `sent`."""
        likeness = signal.correlate(2 * self.bits - 1, 2 * np.asarray(sent) - 1, "valid")
        return Heard(*(each[likeness.argmax() :][: np.size(sent)] for each in self))


@cache
def _compile(modes: tuple[Any, ...]) -> CompiledDesign:
    designs = [Design(modem=mode.modem, baud=mode.baud) for mode in modes]
    modem = MODEMS[modes[0].modem].switching(designs)
    line = modem.line
    outputs = (line.rx.payload.level, line.confidence, line.carrier, line.offset, line.mark_level)
    probes = (Probe(transfer(line.rx), output) for output in outputs)
    return CompiledDesign(modem, probes=dict(zip(Heard._fields, probes, strict=True)))


class ModeLine:
    """The modem that has all of `modes`, from power-up. `mode` may be changed between calls.

    A mode has a `modem`, a `baud`, a `symbol_rate` and a symbol's count of `bits`.
    """

    modes: ClassVar[tuple[Any, ...]]

    def __init__(self, mode: Any) -> None:
        self.mode = mode
        self.simulation = _compile(self.modes).start()
        self.simulation.allow("audio_out", 0)

    def send(self, bits: ArrayLike) -> NDArray[np.int64]:
        """The samples of one transmission, and a little silence after it."""
        count = round((np.size(bits) / self.mode.bits + 8) * RATE / self.mode.symbol_rate)
        self.simulation.set("mode", self.modes.index(self.mode))
        self.simulation.send("line.tx", bits)
        self.simulation.allow("audio_out", count)
        self.simulation.finish("audio_out", limit=count * _CLOCKS_PER_SAMPLE)
        return self.simulation.take("audio_out")

    def hear(self, samples: ArrayLike) -> Heard:
        """What it makes of `samples`, and of enough silence to bring the last bits out."""
        words = np.r_[samples, np.zeros(_FLUSH_SYMBOLS * RATE // self.mode.symbol_rate)]
        self.simulation.set("mode", self.modes.index(self.mode))
        self.simulation.send("audio_in", words.astype("<i2").view("<u2"))
        self.simulation.finish("audio_in", limit=len(words) * _CLOCKS_PER_SAMPLE)
        return Heard(*map(self.simulation.take, Heard._fields))
