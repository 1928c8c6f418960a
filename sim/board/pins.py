"""A whole design at its pins, clock by clock, with a host and the front end's circuit around it."""

from functools import lru_cache
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from gateware.design import Design
from gateware.part import forward_pins
from gateware.ports import channels_of
from gateware.timing import CLOCK_HZ, Divider
from gateware.top import Top

from ..engine.compiled import CompiledDesign, Events, Simulation
from ..models.circuits import CIRCUITS, Circuit
from ..models.uart import characters_of, edges_of

__all__ = ["PinBench", "Workbench"]


class Workbench(wiring.Component):
    """`top` on its `circuit`. `pins` has the rest of its pins.

    `line_in` is the audio wire in, unless `wired` joins that to the wire out. `line_out` gives the
    wire out every `record_clocks` clocks, and `faults` has a bit for each of the circuit's.
    """

    def __init__(self, top: Top, circuit: Circuit, *, record_clocks: int) -> None:
        self.top, self.circuit, self.record_clocks = top, circuit, record_clocks
        inner = circuit.pins.signature.members
        pins = {name: pin for name, pin in top.pins.signature.members.items() if name not in inner}
        super().__init__(
            {
                "pins": Out(wiring.Signature(pins)),
                "line_in": In(Value.cast(circuit.line_in).shape()),
                "wired": In(1),
                "line_out": Out(stream.Signature(circuit.line_out.shape(), always_ready=True)),
                "faults": Out(len(circuit.faults)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.top = top = self.top
        m.submodules.circuit = circuit = self.circuit
        m.submodules.record = record = Divider(self.record_clocks)
        forward_pins(m, top, self, only=self.pins.signature.members)
        forward_pins(m, top, circuit, only=circuit.pins.signature.members)
        m.d.sync += circuit.line_in.eq(Mux(self.wired, Value.cast(circuit.line_out), self.line_in))
        m.d.comb += [
            self.line_out.payload.eq(circuit.line_out),
            self.line_out.valid.eq(record.o),
            self.faults.eq(Cat(circuit.faults.values())),
        ]
        return m


def workbench_for(design: Design, clock_hz: float, **values: Any) -> Workbench:
    top = Top(design, clock_hz=clock_hz)
    circuit = CIRCUITS[design.frontend](top.frontend, clock_hz=clock_hz, **values)
    return Workbench(top, circuit, record_clocks=round(clock_hz / top.core.sample_rate))


@lru_cache(maxsize=8)
def _compile(design: Design, clock_hz: float, **values: Any) -> tuple[Workbench, CompiledDesign]:
    bench = workbench_for(design, clock_hz, **values)
    return bench, CompiledDesign(bench)


class RunningWorkbench:
    """The pins and the audio of a `bench`, in a `simulation` whose own clock is `clock_hz`."""

    def __init__(
        self, bench: Workbench, simulation: Simulation, *, clock_hz: float, wired: bool
    ) -> None:
        self.bench, self.simulation, self.clock_hz = bench, simulation, clock_hz
        self.design = bench.top.design
        self.record_rate = bench.top.clock_hz / bench.record_clocks
        self._played_until = 0.0
        simulation.set("wired", wired)

    def __getitem__(self, pin: str) -> int:
        return self.simulation.get(f"pins.{pin}")

    def __setitem__(self, pin: str, level: int) -> None:
        self.simulation.set(f"pins.{pin}", level)

    def play(self, samples: ArrayLike, *, rate: float | None = None) -> float:
        """Queue 16-bit `samples` for the audio input, each held until the next. Returns the seconds
        until they end."""
        channels = len(channels_of(self.bench.line_in))
        words = np.ascontiguousarray(samples, "<i2").reshape(-1).view(f"<u{2 * channels}")
        start = max(self._played_until, self.simulation.clock)
        clocks = start + np.arange(len(words) + 1) * self.clock_hz / (rate or self.record_rate)
        self.simulation.send("line_in", np.append(words, 0), clocks=np.rint(clocks))
        self._played_until = clocks[-1]
        return float(self._played_until - self.simulation.clock) / self.clock_hz

    def run(self, seconds: float) -> None:
        """Raises SimulationError if the design breaks a chip's rule."""
        self.simulation.run(round(seconds * self.clock_hz))
        self.bench.circuit.check(self.simulation.get("faults"))

    def recording(self) -> NDArray[np.int16]:
        """Remove and return the audio output, at `record_rate`; frames by channels if several."""
        channels = len(channels_of(self.bench.line_out.payload))
        samples = self.simulation.take("line_out").astype(f"<u{2 * channels}").view("<i2")
        return samples.reshape(-1, channels) if channels > 1 else samples


class PinBench(RunningWorkbench):
    """A compiled `Workbench` for `design`, from power-up. Further arguments go to the circuit.

    `wired` joins the audio output to the input. `simulation` gives the other ports by name. The
    host is on the UART; `UsbBench` is the same for `--host usb`.
    """

    def __init__(
        self, design: Design, *, clock_hz: float = CLOCK_HZ, wired: bool = False, **values: Any
    ) -> None:
        if design.host != "uart":
            raise ValueError(f"PinBench has a UART; use sim.board.usb for --host {design.host}")
        bench, compiled = _compile(design, clock_hz, **values)
        super().__init__(bench, compiled.start(), clock_hz=clock_hz, wired=wired)
        self.simulation.watch("pins.serial_tx")
        self._bit_clocks = clock_hz / (self.design.serial_baud or 1)
        self._written_until = 0.0
        self._unread = Events(np.empty(0, np.int64), np.empty(0, np.int64))

    def write(self, message: bytes, *, speed: float = 1) -> float:
        """Queue `message` for the serial port, at `speed` times its baud. Returns the seconds until
        it has all arrived."""
        bit_clocks = self._bit_clocks / speed
        start = max(self._written_until, self.simulation.clock + bit_clocks)
        edges = edges_of(message, start=start, bit_clocks=bit_clocks)
        self.simulation.send("pins.serial_rx", edges.values, clocks=edges.clocks)
        self._written_until = start + 10 * len(message) * bit_clocks
        return (self._written_until - self.simulation.clock) / self.clock_hz

    def read(self) -> bytes:
        """Remove and return what has come out of the serial port."""
        fresh = self.simulation.events("pins.serial_tx")
        line = Events(*map(np.concatenate, zip(self._unread, fresh, strict=True)))
        message, used = characters_of(line, end=self.simulation.clock, bit_clocks=self._bit_clocks)
        self._unread = Events(line.clocks[used:], line.values[used:])
        return message
