"""A netlist and its source side by side, compiled by Verilator for driver.cc to clock."""

import json
import shutil
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from amaranth import unsigned

from platforms.toolchain.tools import run_tool

from .chips.socket import Pin, Socket
from .compiled import Port, load_library, ports_header
from .verilator import verilate

__all__: list[str] = []

_HERE = Path(__file__).parent
# Clocks before a PLL locks, and before registers are compared: some catch a sleeping RAM's zeros.
_WAKING = 200


class Harness:
    """`source` and `netlist` get the same levels on their `pins`, and the outputs are `netlist`'s.

    The further output `differs` becomes one more than the number of the first bit of `state` in
    which they disagree, and stays so. `models` is the Verilog of their cells.
    """

    def __init__(
        self, source: Socket, netlist: Socket, pins: Mapping[str, Pin], models: str, folder: Path
    ) -> None:
        self._sockets = {"source": source, "netlist": netlist}
        frequencies = {*source.clocks.values(), *netlist.clocks.values()}
        self.clock_hz = max(frequencies)
        if any(self.clock_hz % hz for hz in frequencies):
            raise ValueError(f"Every clock must divide the fastest, {float(self.clock_hz):g} Hz")
        self._divisors = {hz: self.clock_hz // hz for hz in sorted(frequencies)}

        self.ports = {"differs": Port(0, "OUTPUTS", unsigned(32), 0)}
        self._inputs: dict[str, str] = {}
        self._outputs: dict[str, str] = {}
        for name, pin in pins.items():
            self._add_pin(name, pin)
        self.library = load_library(self._compile(models, folder))

    def _add_pin(self, name: str, pin: Pin) -> None:
        def add(port: str, kind: str) -> str:
            number = len(self.ports)
            self.ports[port] = Port(number, kind, unsigned(pin.width), (1 << pin.width) - 1)
            return f"d{number}"

        if pin.reads:
            self._inputs[f"{name}_outside"] = add(name, "INPUTS")
        if pin.reads and pin.drives:
            for what in ("level", "driving"):
                self._outputs[f"{name}_{what}"] = add(f"{name}.{what}", "OUTPUTS")
        elif pin.drives:
            self._outputs[f"{name}_level"] = add(name, "OUTPUTS")

    def _compile(self, models: str, folder: Path) -> Path:
        modules = {name: socket.module for name, socket in self._sockets.items()}
        clocks = " ".join(f"X({divisor})" for divisor in self._divisors.values())
        for name, text in {
            "designs.json": json.dumps({"modules": modules}),
            "cells.v": models,
            "harness.v": "\n".join(self._verilog()),
            "ports.h": f"{ports_header(self.ports)}#define CLOCKS(X) {clocks}\n",
        }.items():
            (folder / name).write_text(text)
        shutil.copyfile(_HERE / "verilator_top.h", folder / "top.h")
        shutil.copyfile(_HERE / "driver.cc", folder / "driver.cc")
        script = "read_json designs.json; delete t:$scopeinfo; write_verilog -noattr designs.v"
        run_tool("yosys", ["-q", "-p", script], folder=folder)
        library = f"{uuid.uuid4().hex}.so"  # a process can load a path only once
        options = ["--cc", "--exe", "--build", "--no-timing", "--top-module", "harness"]
        options += ["-CFLAGS", "-fPIC -fvisibility=hidden", "-LDFLAGS", "-shared", "-o", library]
        verilate([*options, "harness.v", "designs.v", "cells.v", "driver.cc"], folder=folder)
        return (folder / "obj_dir" / library).resolve()

    def _verilog(self) -> Iterator[str]:
        width = len(self._sockets["source"].module["ports"]["state"]["bits"])
        yield "module harness(output reg [31:0] d0 = 0"
        yield from (f", input clk{divisor}" for divisor in self._divisors.values())
        for number, kind, shape, _ in list(self.ports.values())[1:]:
            yield f", {'input' if kind == 'INPUTS' else 'output'} [{shape.width - 1}:0] d{number}"
        yield f"); wire [{width - 1}:0] source_state, netlist_state;"
        yield "reg awake = 0; integer age = 0;"
        for name, socket in self._sockets.items():
            wires = {**self._inputs, "state": f"{name}_state"}
            wires |= {port: f"clk{self._divisors[hz]}" for port, hz in socket.clocks.items()}
            wires |= self._outputs if name == "netlist" else {}
            wires |= {"locked": "awake"} if "locked" in socket.module["ports"] else {}
            connections = ", ".join(f".{port}({wire})" for port, wire in wires.items())
            yield f"{name} the_{name}({connections});"
        yield f"""
            always @(posedge clk1) if (age < {_WAKING}) age <= age + 1; else awake <= 1;
            always @(posedge clk1) if (awake && source_state != netlist_state && !d0)
                for (int n = 0; n < {width}; n++)
                    if (source_state[n] != netlist_state[n]) d0 = n + 1;
            endmodule
        """
