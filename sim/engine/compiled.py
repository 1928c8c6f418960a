"""Any component as a compiled, cycle-exact simulation that trades numpy arrays."""

import ctypes
import weakref
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from amaranth import ClockDomain, Module, Shape, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import Fragment
from amaranth.hdl._ir import PortDirection
from amaranth.lib import stream, wiring
from numpy.typing import ArrayLike, NDArray

from gateware.errors import UserError
from gateware.ports import Probe

from .compiler import compile_design, compile_library
from .operators import UnsupportedError

__all__ = ["CompiledDesign", "Events", "Simulation", "SimulationError"]

_UNLIMITED = 2**64 - 1
_SLICE = 1 << 20  # clocks between chances for Ctrl-C


class SimulationError(UserError):
    """The simulated design has hung, or has broken a rule of a model around it."""


class Events(NamedTuple):
    """Values, and the clock in which each appeared."""

    clocks: NDArray[np.int64]
    values: NDArray[np.int64]

    def at(self, clocks: NDArray[np.int64]) -> NDArray[np.int64]:
        """The latest value at each of `clocks`; before the first, that one."""
        return self.values[np.maximum(np.searchsorted(self.clocks, clocks, "right") - 1, 0)]


class Port(NamedTuple):
    """A channel of driver.cc, whose pins are `d`, `v` and `r` with its `number`."""

    number: int
    kind: str
    shape: Shape
    init: int


class _Design(Protocol):
    ports: dict[str, Port]
    library: ctypes.CDLL


class CompiledDesign:
    """`component`, compiled once; `start` gives a simulation of it from power-up.

    Ports go by their path in the signature, such as `"i"` or `"line.tx"`, and `"reset"` is the
    domain's reset. Each of `probes` becomes one more output stream, which never stalls. `sources`
    are further files for Yosys, such as the Verilog behind an `Instance`. No port may be wider
    than 63 bits, and there may be 64 of them.

    `domains` is for a design with several clocks: `{"usb": 1, "sync": 4}` gives `usb` an edge in
    every clock of the simulation, and `sync` one in clocks 0, 4, 8 and so on. They share the reset,
    and streams and probes belong to `sync`.
    """

    def __init__(
        self,
        component: wiring.Component,
        *,
        probes: Mapping[str, Probe] | None = None,
        sources: Mapping[str, str] | None = None,
        domains: Mapping[str, int] | None = None,
    ) -> None:
        m = Module()
        m.submodules.dut = component
        pins: dict[str, tuple[Signal, PortDirection]] = {}
        clocks: dict[str, int] = {}
        reset = Signal()
        for name, divisor in {"sync": 1, **(domains or {})}.items():
            if divisor < 1:
                raise ValueError(f"The divisor of domain {name} must be at least 1, not {divisor}")
            m.domains += (domain := ClockDomain(name))
            m.d.comb += domain.rst.eq(reset)
            pins[domain.clk.name], clocks[domain.clk.name] = (
                (domain.clk, PortDirection.Input),
                divisor,
            )
        self.ports: dict[str, Port] = {}

        def add(name: str, kind: str, data: Value, **handshake: tuple[Value, bool]) -> None:
            data = Value.cast(data)
            if len(data) > 63 or len(self.ports) == 64:
                raise ValueError(f"Port {name} is over 63 bits wide, or is the 65th")
            number = len(self.ports)
            self.ports[name] = Port(number, kind, data.shape(), getattr(data, "init", 0))
            for prefix, (value, inward) in {"d": (data, kind in _INWARD), **handshake}.items():
                pin = Signal(max(len(value), 1), name=f"{prefix}{number}")
                pins[pin.name] = (pin, PortDirection.Input if inward else PortDirection.Output)
                if not inward:
                    m.d.comb += pin.eq(value)
                elif isinstance(value, Signal):  # an always-ready stream has a constant here
                    m.d.comb += value.eq(pin)

        add("reset", "INPUTS", reset)
        for name, flow, port in _flatten(component):
            if not isinstance(port, stream.Interface | wiring.FlippedInterface):
                add(name, "INPUTS" if flow == wiring.In else "OUTPUTS", port)
            elif flow == wiring.In:
                add(name, "SOURCES", port.payload, v=(port.valid, True), r=(port.ready, False))
            else:
                add(name, "SINKS", port.payload, v=(port.valid, False), r=(port.ready, True))
        for name, probe in (probes or {}).items():
            add(name, "SINKS", probe.value, v=(probe.strobe, False), r=(Signal(), True))

        header = f"{ports_header(self.ports)}#define STREAM_DIVISOR {clocks['clk']}\n"
        design = Fragment.get(m, None).prepare(ports=pins, hierarchy=("top",))
        self.library = load_library(_compile(design, clocks, sources or {}, header))

    def start(self) -> "Simulation":
        return Simulation(self)


class Simulation:
    """One running copy of a `CompiledDesign`.

    Values are integers, signed where the port is; a struct is its bits. Outputs are read as they
    stood just before the latest rising edge. Output streams are ready unless `allow` limits them.
    """

    def __init__(self, design: _Design) -> None:
        self._ports = design.ports
        self._library = design.library
        self._handle = ctypes.c_void_p(self._library.sim_create())
        weakref.finalize(self, self._library.sim_destroy, self._handle)
        for name, port in self._ports.items():
            if port.kind == "INPUTS":
                self.set(name, port.init)

    @property
    def clock(self) -> int:
        """Clocks run so far."""
        return int(self._library.sim_clock(self._handle))

    @property
    def settles_at_once(self) -> bool:
        """False if CXXRTL runs the design and a word feeds back into itself, which is slow."""
        return bool(self._library.sim_settles_at_once(self._handle))

    def set(self, name: str, value: int) -> None:
        """Drive a plain input from the next clock on."""
        self.send(name, [value])

    def get(self, name: str) -> int:
        """A plain output."""
        raw = self._call("sim_value", name)
        return int(self._extend(name, np.array([raw], np.int64))[0])

    def send(self, name: str, values: ArrayLike | bytes, *, clocks: ArrayLike = 0) -> None:
        """Queue payloads for a stream, or changes of a plain input, none before its clock."""
        array = np.frombuffer(values, np.uint8) if isinstance(values, bytes) else np.asarray(values)
        events = np.empty((len(array), 2), np.int64)
        events[:, 0], events[:, 1] = clocks, array
        self._call("sim_push", name, events.ctypes.data, len(events))

    def queued(self, name: str) -> int:
        """How many values wait at a port, to go in or to be taken."""
        return self._call("sim_queued", name)

    def allow(self, name: str, count: int | None) -> None:
        """Take `count` more payloads from an output stream and then stall it; None never does."""
        self._call("sim_allow", name, _UNLIMITED if count is None else count)

    def watch(self, name: str) -> None:
        """Record a plain output for `events`: its value now, then each change."""
        self._call("sim_watch", name)

    def events(self, name: str) -> Events:
        """Remove and return what an output stream or a watched output has given."""
        events = np.empty((self.queued(name), 2), np.int64)
        self._call("sim_pop", name, events.ctypes.data)
        return Events(events[:, 0], self._extend(name, events[:, 1]))

    def take(self, name: str) -> NDArray[np.int64]:
        """The values of `events`."""
        return self.events(name).values

    def run(self, clocks: int) -> None:
        self._run(clocks, 0)

    def finish(self, *names: str, limit: int) -> None:
        """Run until these input streams are empty and these output streams have given all that
        `allow` asked. It is an error if that takes more than `limit` clocks."""
        if not self._run(limit, sum(1 << self._ports[name].number for name in names)):
            raise SimulationError(f"{' or '.join(names)} did not finish within {limit} clocks")

    def _run(self, clocks: int, until: int) -> bool:
        return any(
            self._library.sim_run(self._handle, min(_SLICE, clocks - done), until)
            for done in range(0, max(clocks, 1), _SLICE)
        )

    def _call(self, function: str, name: str, *arguments: int) -> int:
        number = self._ports[name].number
        return int(getattr(self._library, function)(self._handle, number, *arguments))

    def _extend(self, name: str, raw: NDArray[np.int64]) -> NDArray[np.int64]:
        shape = self._ports[name].shape
        spare = 64 - shape.width
        return raw << spare >> spare if shape.signed else raw


_INWARD = ("INPUTS", "SOURCES")


def ports_header(ports: Mapping[str, Port]) -> str:
    """The ports.h of driver.cc."""
    header = f"#define CHANNEL_COUNT {len(ports)}\n"
    for kind in ("INPUTS", "OUTPUTS", "SOURCES", "SINKS"):
        calls = [f"X({port.number})" for port in ports.values() if port.kind == kind]
        header += f"#define {kind}(X) {' '.join(calls)}\n"
    return header


def _compile(
    design: Any, clocks: Mapping[str, int], sources: Mapping[str, str], header: str
) -> Path:
    try:
        if sources:
            raise UnsupportedError("further sources")
        return compile_design(design, clocks, header)
    except UnsupportedError as reason:
        if clocks != {"clk": 1}:
            raise ValueError(f"A design with {reason} can have only one clock") from None
    text, _ = rtlil.convert_fragment(design, emit_src=False)
    return compile_library({**sources, "top.il": text}, header)


def _flatten(interface: Any, path: Sequence[str] = ()) -> Iterator[tuple[str, wiring.Flow, Any]]:
    """Each stream and plain port below `interface`, with the way that its data flows."""
    for name, member in interface.signature.members.items():
        port, here = getattr(interface, name), (*path, name)
        if member.is_port:
            yield ".".join(here), member.flow, port
        elif isinstance(member.signature, stream.Signature):
            yield ".".join(here), member.signature.members["payload"].flow, port
        else:
            yield from _flatten(port, here)


@cache
def load_library(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    pointer, number = ctypes.c_void_p, ctypes.c_uint64
    for name, arguments in {
        "sim_create": [],
        "sim_destroy": [pointer],
        "sim_clock": [pointer],
        "sim_settles_at_once": [pointer],
        "sim_value": [pointer, number],
        "sim_queued": [pointer, number],
        "sim_allow": [pointer, number, number],
        "sim_watch": [pointer, number],
        "sim_push": [pointer, number, pointer, number],
        "sim_pop": [pointer, number, pointer],
        "sim_run": [pointer, number, number],
    }.items():
        function = getattr(library, name)
        function.argtypes, function.restype = arguments, number
    return library
