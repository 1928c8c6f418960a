"""The netlist of a build, run at its pins from power-up under Verilator."""

import json
import shutil
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import cast

import numpy as np

from platforms.toolchain.tools import ToolError, run_tool

from .chips import ecp5, ice40
from .chips.cells import Bit, Family, Netlist
from .chips.socket import Socket, pins_of
from .compiled import Events, Simulation, SimulationError
from .harness import Harness

__all__ = ["NetlistSimulation"]

# The rest is judged by the frames that pass.
_COMPARED = ("top.core.modem.", "top.frontend.")
_STRIDE = 10_000  # clocks between looks at whether a run may end


class NetlistSimulation:
    """The build in `built`, compiled in `folder`: an iCE40's as nextpnr packed and placed it, and
    an ECP5's as Yosys synthesised it. It is clocked at `clock_hz`, the fastest of its clocks.

    SPRAM starts full of noise, and an iCE40's block RAM reads zero at first. The design as it was
    before synthesis runs alongside, and the `compared` bits must agree in every clock: those that
    come straight from a flip-flop or DSP block of the modem or front end, and kept their names.
    """

    def __init__(self, built: Path, folder: Path) -> None:
        family = cast(Family, ecp5 if (built / "top.lpf").exists() else ice40)
        if not (built / family.NETLIST).exists():
            raise ToolError(f"{built} has no {family.NETLIST}; build the design in an empty folder")
        source = _source_of(built, family, folder)
        synthesised, netlist = _read(built / "top.json"), _read(built / family.NETLIST)
        compared = _common_registers(source, synthesised, netlist, family)
        self.compared = list(compared)
        pins = pins_of(synthesised, family)
        self.inputs = [name for name, pin in pins.items() if pin.reads]
        self.outputs = [name for name, pin in pins.items() if pin.drives]

        hz = Fraction(json.loads((built / "report.json").read_text())["clock_mhz"] * 1e6)
        before, after = ([bits[side] for bits in compared.values()] for side in (0, 1))
        plain = {**netlist, "cells": dict(enumerate(family.plain_cells(netlist))), "netnames": {}}
        self._harness = Harness(
            Socket(source, family, clock_hz=hz, state=before),
            # With no names, each bit is a wire of its own, which Verilator can put in order.
            Socket(plain, family, clock_hz=hz, state=after),
            pins,
            family.models(),
            folder,
        )
        self.clock_hz = float(self._harness.clock_hz)

    def start(self) -> Simulation:
        """A simulation from power-up, with a port for each pin. Levels are those on the package,
        and inputs start high.

        A pin that is both an input and an output takes the level that it has unless the chip drives
        it, and has the outputs `NAME.level` and `NAME.driving`.
        Its `run` raises SimulationError if synthesis has changed what a register does.
        """
        return _ComparingSimulation(self._harness, self.compared)

    def run(
        self, inputs: Mapping[str, Events], *, clocks: int, until: str = ""
    ) -> dict[str, Events]:
        """Each output's changes in a new simulation, given the inputs'.

        It ends early when the pin `until` falls.
        """
        simulation = self.start()
        for name in inputs.keys() & self.inputs:
            simulation.set(name, inputs[name].values[0])
            simulation.send(name, inputs[name].values, clocks=inputs[name].clocks)
        ports = {name: f"{name}.level" if name in self.inputs else name for name in self.outputs}
        for port in ports.values():
            simulation.watch(port)
        parts: dict[str, list[Events]] = {name: [] for name in ports}
        while simulation.clock < clocks:
            simulation.run(min(_STRIDE, clocks - simulation.clock))
            for name, port in ports.items():
                parts[name].append(simulation.events(port))
            if until in parts:
                times, levels = parts[until][-1]
                clocks = min([clocks, *(times[(levels == 0) & (times > 0)] + 1)])
        joined = {name: np.concatenate(events, axis=1) for name, events in parts.items()}
        return {name: Events(*events[:, events[0] < clocks]) for name, events in joined.items()}


class _ComparingSimulation(Simulation):
    def __init__(self, harness: Harness, compared: list[str]) -> None:
        super().__init__(harness)
        self._compared = compared
        self.watch("differs")

    def run(self, clocks: int) -> None:
        super().run(clocks)
        if number := self.get("differs"):
            clock, register = self.events("differs").clocks[-1] - 1, self._compared[number - 1]
            raise SimulationError(f"in clock {clock} the netlist's {register} is wrong")


def _source_of(built: Path, family: Family, folder: Path) -> Netlist:
    """The design as it was before synthesis."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(built / "top.il", folder / "top.il")
    passes = f"proc; flatten; memory_collect; {family.SOURCE_PASSES}"
    script = f"read_rtlil top.il; {passes}; write_json source.json"
    run_tool("yosys", ["-q", "-p", script], folder=folder)
    return _read(folder / "source.json")


def _read(path: Path) -> Netlist:
    return dict(json.loads(path.read_text())["modules"]["top"])


def _named_bits(netlist: Netlist) -> Iterator[tuple[str, Bit]]:
    """Each net under each of its names, written as nextpnr does."""
    for name, wire in netlist["netnames"].items():
        for index, bit in enumerate(wire["bits"], wire.get("offset", 0)):
            yield f"{name}[{index}]" if len(wire["bits"]) > 1 else name, bit


def _common_registers(
    source: Netlist, synthesised: Netlist, final: Netlist, family: Family
) -> dict[str, tuple[Bit, Bit]]:
    """Each register output that is named in `source`, as its net there and in `final`.

    nextpnr keeps only one of a net's names, so `synthesised`, which has them all, is the link.
    """
    outputs = {
        bit
        for cell in synthesised["cells"].values()
        for kind, port in family.REGISTERS.items()
        if cell["type"].startswith(kind)
        for bit in cell["connections"].get(port, ())
    }
    names = [(name, bit) for name, bit in _named_bits(synthesised) if bit in outputs]
    in_source, in_final = dict(_named_bits(source)), dict(_named_bits(final))
    kept = {bit: in_final[name] for name, bit in names if name in in_final}
    chosen = {bit: name for name, bit in names if name.startswith(_COMPARED) and name in in_source}
    return {name: (in_source[name], kept[bit]) for bit, name in chosen.items() if bit in kept}
