"""Amaranth's netlist, whose values are bundles of single nets, as a `Graph` of machine words."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from amaranth.hdl import _nir as nir

from .graph import (
    WORD,
    Expressions,
    Graph,
    Guard,
    Input,
    Memory,
    Node,
    Owner,
    Register,
    Update,
    Write,
    ones,
)
from .operators import Nets, Operators, UnsupportedError

__all__: list[str] = []

_RESET = "d0"  # the pin of the first port
_KNOWN_CELLS = (
    *(nir.Top, nir.Operator, nir.Part, nir.Matches, nir.PriorityMatch, nir.AssignmentList),
    *(nir.FlipFlop, nir.Memory, nir.SyncWritePort, nir.SyncReadPort, nir.AsyncReadPort),
)


def lower(netlist: Any, clocks: Mapping[str, int]) -> Graph:
    """`clocks` gives each clock input's divisor. Raises UnsupportedError."""
    for cell in netlist.cells:
        if not isinstance(cell, _KNOWN_CELLS):
            raise UnsupportedError(f"a cell of the kind {type(cell).__name__}")
    return _Lowering(netlist, clocks).graph()


def _split(net: int) -> tuple[int, int]:
    """The number of the cell that drives `net`, and of the bit in that cell's output."""
    return divmod(net, 1 << 16)


class _Lowering:
    """Works back from the outputs, so what they do not depend on is left out."""

    def __init__(self, netlist: Any, clocks: Mapping[str, int]) -> None:
        self._cells, self._top = netlist.cells, netlist.top
        self._modules = netlist.modules
        self._with_logic = _modules_with_logic(self._cells)
        self._make = Expressions()
        self._operators = Operators(self._make, self._word)
        self._divisors = {self._top.ports_i[name][0]: n for name, n in clocks.items()}
        self._inputs = {
            start: Input(name, width)
            for name, (start, width) in self._top.ports_i.items()
            if name not in clocks
        }
        self._reset = self._inputs[self._top.ports_i[_RESET][0]]
        self._outputs: dict[tuple[int, int], Node] = {}
        self._begun: set[tuple[int, int]] = set()
        self._words: dict[tuple[int, ...], Node] = {}
        self._guards: dict[int, Guard] = {}
        self._registers: list[tuple[Register, Any, int]] = []
        self._memories: dict[tuple[int, int], Memory] = {}

    def graph(self) -> Graph:
        outputs = {name: self._word(nets) for name, nets in self._top.ports_o.items()}
        registers: list[Register] = []
        memories: list[Memory] = []
        # Connecting one piece of state may bring more to light.
        while len(registers) < len(self._registers) or len(memories) < len(self._memories):
            for register, cell, start in self._registers[len(registers) :]:
                if isinstance(cell, nir.FlipFlop):
                    self._connect_flip_flop(register, cell, start)
                else:
                    self._connect_read_port(register, cell, start)
                registers.append(register)
            for (number, start), memory in list(self._memories.items())[len(memories) :]:
                self._connect_memory(memory, number, start)
                memories.append(memory)
        return Graph(self._reset, list(self._inputs.values()), outputs, registers, memories)

    def _word(self, nets: Nets) -> Node:
        """Up to a word of nets, gathered from wherever they are driven."""
        nets = tuple(nets)
        if nets not in self._words:
            self._words[nets] = self._make.either(*self._runs(nets))
        return self._words[nets]

    def _runs(self, nets: Nets) -> Iterator[Node]:
        make, at = self._make, 0
        yield make.constant(sum(1 << place for place, net in enumerate(nets) if net == 1))
        while at < len(nets):
            first, end = nets[at], at + 1
            if first > 1:
                room = self._bounds(first)[1] - _split(first)[1]
                while end < min(len(nets), at + room) and nets[end] == first + end - at:
                    end += 1
                run, width = self._run(first, end - at), end - at
                while end < len(nets) and nets[end] == nets[end - 1]:
                    end += 1
                if end - at > width:
                    run = make.wrapped(f"extend({{0}}, {width})", end - at, run)
                yield make.raised(run, at)
            at = end

    def _bounds(self, net: int) -> tuple[int, int]:
        """Which bits of its cell's output share a word with `net`."""
        number, bit = _split(net)
        match cell := self._cells[number]:
            case nir.Top():
                for start, port in self._inputs.items():
                    if start <= bit < start + port.width:
                        return start, start + port.width
                raise UnsupportedError("a clock that is used as data")
            case nir.Matches() | nir.PriorityMatch():
                return bit, bit + 1
            case nir.AssignmentList():
                width = len(cell.default)
            case nir.FlipFlop():
                width = len(cell.data)
            case _:
                width = cell.width
        start = bit - bit % WORD
        return start, min(start + WORD, width)

    def _run(self, first: int, width: int) -> Node:
        (number, bit), (start, stop) = _split(first), self._bounds(first)
        key, cell = (number, start), self._cells[number]
        if key not in self._outputs:
            if key in self._begun and _works_bit_by_bit(cell):
                # Some bits of this word feed others. Amaranth has checked that none feeds itself.
                return self._cell(number, bit, bit + width)
            self._begun.add(key)
            self._outputs[key] = self._cell(number, start, stop)
        return self._make.bits(self._outputs[key], bit - start, width)

    def _cell(self, number: int, start: int, stop: int) -> Node:
        match cell := self._cells[number]:
            case nir.Top():
                return self._inputs[start]
            case nir.Operator():
                return self._operators.apply(number, cell, start, stop)
            case nir.Part():
                return self._operators.part(cell, start, stop)
            case nir.Matches():
                return self._operators.matches(cell)
            case nir.PriorityMatch():
                chosen = Update(self._guard((number << 16) + start), 0, 1, self._make.one)
                return self._updated(self._make.zero, 1, [chosen])
            case nir.AssignmentList():
                updates = self._updates(cell.assignments, start, stop)
                return self._updated(self._word(cell.default[start:stop]), stop - start, updates)
            case nir.AsyncReadPort():
                return self._read(cell, start)
        return self._register(number, cell, start, stop)

    def _guard(self, net: int) -> Guard:
        """`net` as the path to it through the source's `If`s and `Switch`es."""
        number, case = _split(net)
        if not isinstance(switch := self._cells[number], nir.PriorityMatch):
            return ((self._word([net]), True),)
        if net not in self._guards:
            test = switch.inputs[case]
            rivals = [each for each in switch.inputs[:case] if not self._exclusive(each, test)]
            tests = [*((self._word([each]), False) for each in rivals), (self._word([test]), True)]
            self._guards[net] = (*self._guard(switch.en), *tests)
        return self._guards[net]

    def _exclusive(self, *tests: int) -> bool:
        a, b = (self._cells[_split(net)[0]] for net in tests)
        if not (isinstance(a, nir.Matches) and isinstance(b, nir.Matches) and a.value == b.value):
            return False
        return all(
            any(x + y in ("01", "10") for x, y in zip(first, second, strict=True))
            for first in a.patterns
            for second in b.patterns
        )

    def _updates(self, assignments: Sequence[Any], start: int, stop: int) -> list[Update]:
        """What `assignments` do to these bits."""
        updates = []
        for each in assignments:
            low, high = max(each.start, start), min(each.start + len(each.value), stop)
            if low < high:
                value = self._word(each.value[low - each.start : high - each.start])
                updates.append(Update(self._guard(each.cond), low - start, high - low, value))
        return updates

    def _updated(self, word: Node, width: int, updates: Sequence[Update], depth: int = 0) -> Node:
        """`word` after `updates`, whose guards are known to hold as far as `depth`."""
        make = self._make

        def next_test(update: Update) -> Node | None:
            return update.guard[depth][0] if depth < len(update.guard) else None

        for test, group in groupby(updates, next_test):
            if test:
                both = list(group)
                arms = ([u for u in both if u.guard[depth][1] is level] for level in (True, False))
                word = make.choice(test, *(self._updated(word, width, a, depth + 1) for a in arms))
                continue
            for _, start, bits, value in group:
                mask = make.constant(ones(bits) << start)
                word = (
                    value if bits == width else make.merged(word, make.raised(value, start), mask)
                )
        return word

    def _owner(self, cell: Any) -> Owner:
        if cell.clk not in self._divisors or cell.clk_edge != "pos":
            raise UnsupportedError("a clock of its own making, or a falling edge")
        # A memory is a submodule, but is busy just when the logic around it is.
        module = cell.module_idx
        while module and module not in self._with_logic:
            module = self._modules[module].parent
        return Owner(module, self._divisors[cell.clk])

    def _register(self, number: int, cell: Any, start: int, stop: int) -> Node:
        init = getattr(cell, "init", 0) >> start & ones(stop - start)
        register = Register(f"r{number}_{start}", stop - start, owner=self._owner(cell), init=init)
        self._registers.append((register, cell, start))
        clear = self._word([getattr(cell, "arst", 0)])
        return self._make.choice(clear, self._make.constant(init), register)

    def _connect_flip_flop(self, register: Register, cell: Any, start: int) -> None:
        make, stop = self._make, start + register.width
        default, assignments = cell.data, []
        source = self._cells[_split(cell.data[0])[0]]
        if isinstance(source, nir.AssignmentList) and _is_whole(cell.data, len(source.default)):
            default, assignments = source.default, list(source.assignments)
            last = assignments[-1]
            restores = last.value == nir.Value.from_const(cell.init, len(default))
            if restores and not cell.arst and self._word([last.cond]) is self._reset:
                register.resets = True
                assignments.pop()
        word, updates = self._word(default[start:stop]), self._updates(assignments, start, stop)
        if word is not register:
            # A default and an override would each look like a change, and never let it sleep.
            updates = [Update((), 0, register.width, self._updated(word, register.width, updates))]
        if cell.arst:
            # An asynchronous reset acts between the edges of a slow clock too.
            edge = self._inputs.setdefault(-cell.clk, Input(f"edge{register.owner.divisor}", 1))
            register.owner = register.owner._replace(divisor=1)
            updates = [each._replace(guard=((edge, True), *each.guard)) for each in updates]
            guard = self._guard(cell.arst)
            updates.append(Update(guard, 0, register.width, make.constant(register.init)))
        register.updates = updates

    def _read(self, port: Any, start: int) -> Node:
        key, cell = (port.memory, start), self._cells[port.memory]
        width = min(cell.width - start, WORD)
        if key not in self._memories:
            init = [word >> start & ones(width) for word in cell.init]
            name, depth = f"m{port.memory}_{start}", 1 << len(port.addr)
            self._memories[key] = Memory(name, width, depth=depth, init=init)
        return self._make.node("u64({0}[{1}])", width, self._memories[key], self._word(port.addr))

    def _connect_read_port(self, register: Register, port: Any, start: int) -> None:
        make, word, stop = self._make, self._read(port, start), start + register.width
        for write in (self._cells[number] for number in port.transparent_for):
            new, mask = self._word(write.data[start:stop]), self._word(write.en[start:stop])
            elsewhere = make.differ(self._word(write.addr), self._word(port.addr))
            word = make.choice(elsewhere, word, make.merged(word, new, mask))
        register.updates = [Update(self._guard(port.en), 0, register.width, word)]

    def _connect_memory(self, memory: Memory, number: int, start: int) -> None:
        make, bits = self._make, slice(start, start + memory.width)
        for port in self._cells:
            if isinstance(port, nir.SyncWritePort) and port.memory == number:
                address, enables = self._word(port.addr), port.en[bits]
                if len(set(enables)) == 1:
                    guard, mask = self._guard(enables[0]), make.constant(ones(memory.width))
                else:
                    mask = self._word(enables)
                    guard = ((make.differ(mask, make.zero), True),)
                if len(memory.init) < memory.depth:
                    guard += ((make.node(f"u64({{0}} < {len(memory.init)})", 1, address), True),)
                value = self._word(port.data[bits])
                memory.writes.append(Write(self._owner(port), guard, address, value, mask))


def _modules_with_logic(cells: Sequence[Any]) -> set[int]:
    """Those with more flip-flops than it takes to read their memories."""
    flip_flops, ports = (
        Counter(cell.module_idx for cell in cells if isinstance(cell, kind))
        for kind in (nir.FlipFlop, nir.AsyncReadPort)
    )
    return set(flip_flops - ports)


def _works_bit_by_bit(cell: Any) -> bool:
    if isinstance(cell, nir.Operator):
        return cell.operator in ("~", "&", "|", "^", "m")
    return isinstance(cell, nir.AssignmentList)


def _is_whole(nets: Nets, width: int) -> bool:
    """Whether `nets` are all of one cell's output of `width` bits, in order."""
    return _split(nets[0])[1] == 0 and list(nets) == list(range(nets[0], nets[0] + width))
