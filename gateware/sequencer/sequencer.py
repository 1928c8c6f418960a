"""The machine with its memory, its ports and its tasks."""

from typing import Any, Protocol

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from ..station.ram import SinglePortRam
from .compiler import compile_program
from .instructions import MOST_LANES
from .language import receive
from .linker import Image, Port, Use
from .machine import Machine

__all__: list[str] = []

#: Bytes of `memory` that are never allocated, and so stand in the same place in every design.
KEPT = range(256, 768)


class Task(Protocol):
    """`run` is called whenever the Amaranth value `wanted` is high, and must see that it falls.

    No other task runs until it returns, so it should not wait for anything slow.
    """

    wanted: Value

    def run(self) -> None: ...


class Sequencer(wiring.Component):
    """Runs the tasks that were `add`ed, in turn, at nearly an instruction a clock.

    `working` is low while none is wanted, and nothing changes then. `lane` chooses whose
    `lane_variable`s and `lane_memory` a program sees, and must be steady from before it starts.
    Every method must be called before the design is elaborated.
    """

    def __init__(self) -> None:
        super().__init__({"lane": In(range(MOST_LANES)), "working": Out(1)})
        self._MustUse__silence = True  # one with no tasks is left out
        self.tasks: list[Task] = []
        self.outlasts_reload = False  # set by a task that uses `KEPT`
        self._memory_ports: list[Any] = []
        self._blocks = [KEPT]
        self._lanes, self._lane_bits, self._lane_base = 1, 0, 0
        self._wake = stream.Signature(0).create()

    def add(self, task: Task) -> None:
        self.tasks.append(task)

    def allocate(self, size: int, *, align: int = 1) -> int:
        """The address of `size` bytes of `memory`; a multiple of `align`."""
        for end in sorted([0, *(block.stop for block in self._blocks)]):
            start = -(-end // align) * align
            if all(start + size <= each.start or each.stop <= start for each in self._blocks):
                break
        if start + size > 2**16:
            raise ValueError(f"The sequencer's 64 KiB of memory have no room for {size} more bytes")
        self._blocks.append(range(start, start + size))
        return start

    def use_lanes(self, lanes: int, *, size: int) -> None:
        """Give each of `lanes` its own variables, and `size` bytes, a power of two."""
        if lanes > MOST_LANES:
            raise ValueError(f"The sequencer serves {MOST_LANES} lanes at most, not {lanes}")
        self._lanes, self._lane_bits = lanes, exact_log2(size)
        self._lane_base = self.allocate(size * lanes, align=size << ceil_log2(lanes))

    def memory_port(self) -> Any:
        """A way for logic to reach `memory`, in clocks that the program and earlier ports leave.

        Hold `request` until `granted`. `read_data` is right in the clock after that.
        """
        members = {"request": 1, "address": 16, "write": 1, "write_data": 8}
        signature = wiring.Signature(
            {name: Out(width) for name, width in members.items()}
            | {"granted": In(1), "read_data": In(8)}
        )
        self._memory_ports.append(signature.create())
        return self._memory_ports[-1]

    def image(self) -> Image:
        """The program, compiled."""
        return compile_program(self._take_turns, lanes=self._lanes)

    def _take_turns(self) -> None:
        while True:
            receive(self._wake)
            for task in self.tasks:
                if task.wanted:
                    task.run()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        image = self.image()
        m.submodules.machine = machine = Machine(
            image.program, image.variables, ports=len(image.ports)
        )
        m.d.comb += [
            machine.lane.eq(self.lane),
            self._wake.valid.eq(Cat(task.wanted.bool() for task in self.tasks).any()),
            self.working.eq(self._wake.valid | ~self._wake.ready),
        ]
        with m.If(machine.uses_port), m.Switch(machine.port):
            for number, port in enumerate(image.ports):
                with m.Case(number):
                    _serve(m, machine, port)
        for use, target in image.ports:
            if use == Use.SEND:
                m.d.comb += Value.cast(target.payload).eq(machine.accumulator)
        self._share_memory(m, machine)
        return m

    def _share_memory(self, m: Module, machine: Machine) -> None:
        m.submodules.ram = ram = SinglePortRam(
            width=8,
            depth=max(block.stop for block in self._blocks),
            outlasts_reload=self.outlasts_reload,
        )
        m.d.comb += machine.memory_data.eq(ram.read_data)
        lane = self.lane[: ceil_log2(self._lanes)]
        in_lane = Signal.like(ram.address)
        m.d.comb += in_lane.eq(Cat(machine.address[: self._lane_bits], lane) | self._lane_base)
        with m.If(machine.accesses):
            m.d.comb += [
                ram.address.eq(Mux(machine.in_lane, in_lane, machine.address)),
                ram.write.eq(machine.stores),
                ram.write_data.eq(machine.accumulator),
            ]
        for port in self._memory_ports:
            with m.Elif(port.request):
                m.d.comb += [
                    ram.address.eq(port.address),
                    ram.write.eq(port.write),
                    ram.write_data.eq(port.write_data),
                    port.granted.eq(1),
                ]
        m.d.comb += [port.read_data.eq(ram.read_data) for port in self._memory_ports]


def _serve(m: Module, machine: Machine, port: Port) -> None:
    target = port.target
    match port.use:
        case Use.READ:
            m.d.comb += machine.port_data.eq(target)
        case Use.WRITE:
            m.d.sync += target.eq(machine.accumulator)
        case Use.PULSE:
            m.d.comb += target.eq(1)
        case Use.RECEIVE:
            m.d.comb += [
                machine.port_data.eq(target.payload),
                machine.waits.eq(~target.valid),
                target.ready.eq(1),
            ]
        case Use.SEND:
            m.d.comb += [machine.waits.eq(~target.ready), target.valid.eq(1)]
