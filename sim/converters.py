"""A front end on its circuit, with no modem: audio wires to samples and back, clock by clock."""

from functools import lru_cache
from typing import Any

import numpy as np
from amaranth import Cat, Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from gateware.design import Design
from gateware.frontends import FRONTENDS, Frontend
from gateware.modems import Modem
from gateware.part import forward_pins
from gateware.ports import SAMPLE

from .circuits import CIRCUITS, Circuit
from .compiled import CompiledDesign, Simulation

__all__ = ["Converters"]


class _Wired(wiring.Component):
    def __init__(self, frontend: Frontend, circuit: Circuit) -> None:
        self.frontend, self.circuit = frontend, circuit
        super().__init__(
            {
                "line_in": In(SAMPLE),
                "line_out": Out(SAMPLE),
                "audio_in": Out(stream.Signature(SAMPLE)),
                "audio_out": In(stream.Signature(SAMPLE)),
                "overload": Out(1),
                "faults": Out(len(circuit.faults)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.frontend = frontend = self.frontend
        m.submodules.circuit = circuit = self.circuit
        forward_pins(m, frontend, circuit)
        wiring.connect(m, frontend.audio_in, wiring.flipped(self.audio_in))
        wiring.connect(m, wiring.flipped(self.audio_out), frontend.audio_out)
        m.d.sync += circuit.line_in.eq(self.line_in)
        m.d.comb += [
            self.line_out.eq(circuit.line_out),
            self.overload.eq(frontend.overload),
            self.faults.eq(Cat(circuit.faults.values())),
        ]
        return m


@lru_cache(maxsize=8)
def _compile(
    design: Design, sample_rate: int, clock_hz: float, **values: Any
) -> tuple[Circuit, CompiledDesign]:
    kind: Any = FRONTENDS[design.frontend]
    frontend = kind(design, Modem(baud=1200, sample_rate=sample_rate), clock_hz=clock_hz)
    circuit = CIRCUITS[design.frontend](frontend, clock_hz=clock_hz, **values)
    return circuit, CompiledDesign(_Wired(frontend, circuit))


class Converters:
    """The front end of `design` for one channel at `sample_rate`. `values` go to its circuit.

    Each method starts from power-up, and raises SimulationError if a chip's rule is broken.
    """

    def __init__(
        self, design: Design, *, sample_rate: int = 48_000, clock_hz: float = 12e6, **values: Any
    ) -> None:
        self._circuit, self._compiled = _compile(design, sample_rate, clock_hz, **values)
        self.sample_rate, self.clock_hz = sample_rate, clock_hz
        self.overloaded = False

    def hear(self, line: ArrayLike, *, rate: float) -> NDArray[np.int16]:
        """What the modem gets for these 16-bit levels on the input wire, each held until the next.

        `overloaded` then says whether the front end complained.
        """
        levels = np.asarray(line, np.int64)
        clocks = np.rint(np.arange(len(levels) + 1) * self.clock_hz / rate)
        simulation = self._compiled.start()
        simulation.watch("overload")
        simulation.send("line_in", levels, clocks=clocks[:-1])
        self._run(simulation, int(clocks[-1]))
        self.overloaded = bool(simulation.take("overload").any())
        return simulation.take("audio_in").astype(np.int16)

    def speak(self, samples: ArrayLike) -> NDArray[np.int16]:
        """The output wire in every clock, for these samples from the modem."""
        simulation = self._compiled.start()
        simulation.watch("line_out")
        simulation.send("audio_out", np.asarray(samples, np.int64))
        self._run(simulation, round(np.size(samples) * self.clock_hz / self.sample_rate))
        clocks, levels = simulation.events("line_out")
        return np.repeat(levels.astype(np.int16), np.diff(clocks, append=simulation.clock))

    def _run(self, simulation: Simulation, clocks: int) -> None:
        simulation.run(clocks)
        self._circuit.check(simulation.get("faults"))
