"""Cuts a `Graph` into tasks, each of which need run only when something that it reads changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from .graph import (
    BOTH,
    CHOICE,
    EITHER,
    NOT,
    WORD,
    Constant,
    Graph,
    Guard,
    Input,
    Memory,
    Node,
    Owner,
    Register,
    Update,
    Write,
)

__all__: list[str] = []

_CHEAP = 8  # operations: up to here, working a value out again costs less than keeping it
_MANY = 4  # processes

Gate = tuple[Node, bool]


class Action(NamedTuple):
    target: Register | Memory
    change: Update | Write

    @property
    def operands(self) -> list[Node]:
        if isinstance(self.change, Update):
            return [self.change.value]
        return [self.change.address, self.change.value, self.change.mask]


@dataclass(eq=False)
class Block:
    """Actions, nested under their conditions as the source had them. `guard` leads here."""

    guard: Guard = ()
    steps: list["Action | Branch"] = field(default_factory=list)
    targets: set[Node] = field(default_factory=set)

    def add(self, action: Action, guard: Guard) -> None:
        self.targets.add(action.target)
        if not guard:
            self.steps.append(action)
            return
        condition, level = guard[0]
        self._branch(condition, action.target).arm(level).add(action, guard[1:])

    def _branch(self, condition: Node, target: Node) -> "Branch":
        """A branch on `condition` that comes before no earlier action on `target`."""
        for step in reversed(self.steps):
            if isinstance(step, Action):
                if step.target is target:
                    break
            elif step.condition is condition:
                return step
            elif target in step.then.targets or target in step.otherwise.targets:
                break
        arms = (Block((*self.guard, (condition, level))) for level in (True, False))
        self.steps.append(branch := Branch(condition, *arms))
        return branch

    def uses(self, path: tuple["Block", ...] = ()) -> Iterator[tuple[Node, tuple["Block", ...]]]:
        """Each value that is needed, with the blocks that enclose the need."""
        path = (*path, self)
        for step in self.steps:
            if isinstance(step, Action):
                yield from ((node, path) for node in step.operands)
            else:
                yield step.condition, path
                yield from step.then.uses(path)
                yield from step.otherwise.uses(path)


class Branch(NamedTuple):
    condition: Node
    then: Block
    otherwise: Block

    def arm(self, level: bool) -> Block:
        return self.then if level else self.otherwise


@dataclass(eq=False)
class Process:
    """All that one submodule does at an edge of one clock."""

    divisor: int
    body: Block = field(default_factory=Block)
    registers: list[Register] = field(default_factory=list)
    writes: list[Action] = field(default_factory=list)


class Schedule:
    """The tasks by number: the `wires`, each after those that it reads, and then the `processes`.
    A wire is a value that several tasks need, and is kept between clocks.

    `readers` has, for each input, register, memory and wire, a bit for each task that reads it.
    Those in `gated` care about it only while some other one-bit value has a certain level.
    State is changed in place, but for the `deferred`, whose old value is still needed then.
    """

    def __init__(self, graph: Graph) -> None:
        processes = _processes(graph)
        roots = [[node for node, _ in each.body.uses()] for each in processes]
        self.wires = dict(enumerate(_wires(roots, list(graph.outputs.values()))))
        self._numbers = {wire: task for task, wire in self.wires.items()}
        self._kept = set(self._numbers)
        self.processes = dict(enumerate(processes, -(-len(self.wires) // WORD) * WORD))

        self.readers: dict[Node, int] = defaultdict(int)
        self.gated: dict[Node, dict[Gate, int]] = defaultdict(lambda: defaultdict(int))
        for task, wire in self.wires.items():
            self._add_reader(task, [(wire, ())], self._kept - {wire}, set())
        for task, process in self.processes.items():
            uses = ((node, path[-1].guard) for node, path in process.body.uses())
            self._add_reader(task, uses, self._kept, process.body.targets)
            for memory, _ in process.writes:  # another clock's port may undo what this one wrote
                if isinstance(memory, Memory) and len({each.owner for each in memory.writes}) > 1:
                    self.readers[memory] |= 1 << task

        self.read_after_writing: set[Node] = set()
        self.deferred: set[Node] = set()
        for task, process in self.processes.items():
            self._find_late_reads(process.body, set())
            for target in process.body.targets:
                in_own_way = isinstance(target, Memory) and target in self.read_after_writing
                if self.readers[target] >> task + 1 or in_own_way:
                    self.deferred.add(target)

    def _add_reader(
        self, task: int, uses: Iterable[tuple[Node, Guard]], kept: set[Node], own: set[Node]
    ) -> None:
        for node, gates in _gates(uses, kept).items():
            if node in kept or not node.operands:
                self.readers[node] |= 1 << task
                usable = [(self._numbers[test], level) for test, level in gates if test in kept]
                if usable and not isinstance(node, Input | Constant) and node not in own:
                    number, level = min(usable)
                    self.gated[node][self.wires[number], level] |= 1 << task

    def _find_late_reads(self, block: Block, written: set[Node]) -> None:
        for step in block.steps:
            needs = step.operands if isinstance(step, Action) else [step.condition]
            self.read_after_writing |= written.intersection(in_order(needs, leaves=self._kept))
            if isinstance(step, Action):
                written = written | {step.target}
            else:
                self._find_late_reads(step.then, written)
                self._find_late_reads(step.otherwise, written)
                written = written | step.then.targets | step.otherwise.targets


def _gates(uses: Iterable[tuple[Node, Guard]], kept: set[Node]) -> dict[Node, frozenset[Gate]]:
    """For all that these uses need as far down as `kept`, what must hold for it to matter."""

    @cache
    def implied(test: Node, level: bool) -> frozenset[Gate]:
        itself = frozenset({(test, level)})
        if test.form == NOT:
            return itself | implied(test.operands[0], not level)
        if test.form not in (BOTH, EITHER):
            return itself
        a, b = (implied(operand, level) for operand in test.operands)
        return itself | (a | b if level == (test.form == BOTH) else a & b)

    gates: dict[Node, frozenset[Gate]] = {}

    def use(node: Node, guard: Iterable[Gate], given: frozenset[Gate] = frozenset()) -> None:
        needs = given.union(*(implied(*each) for each in guard))
        gates[node] = gates.get(node, needs) & needs

    for node, guard in uses:
        use(node, guard)
    for node in reversed(in_order(list(gates), leaves=kept)):
        for place, operand in enumerate(() if node in kept else node.operands):
            asks = place and node.form in (BOTH, CHOICE)
            use(operand, [(node.operands[0], place == 1)] if asks else [], gates[node])
    return gates


def in_order(roots: Iterable[Node], *, leaves: set[Node]) -> list[Node]:
    """`roots` and all that they need as far down as `leaves`, each after its operands."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(node, False) for node in roots]
    while stack:
        node, finished = stack.pop()
        if finished:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if node not in leaves:
                stack.extend((operand, False) for operand in node.operands)
    return order


def _processes(graph: Graph) -> list[Process]:
    processes: dict[Owner, Process] = {}

    def add(owner: Owner, action: Action) -> None:
        guard = action.change.guard
        if all(bool(test.value) == level for test, level in guard if isinstance(test, Constant)):
            open_tests = tuple(each for each in guard if not isinstance(each[0], Constant))
            process(owner).body.add(action, open_tests)

    def process(owner: Owner) -> Process:
        return processes.setdefault(owner, Process(owner.divisor))

    for register in graph.registers:
        process(register.owner).registers.append(register)
        for update in register.updates:
            add(register.owner, Action(register, update))
    for memory in graph.memories:
        for write in memory.writes:
            process(write.owner).writes.append(Action(memory, write))
            add(write.owner, Action(memory, write))
    return [processes[owner] for owner in sorted(processes)]


def _wires(roots: list[list[Node]], outputs: list[Node]) -> list[Node]:
    order = in_order([*outputs, *(node for nodes in roots for node in nodes)], leaves=set())
    users: dict[Node, set[object]] = defaultdict(set)  # processes, and shared values
    processes: dict[Node, int] = defaultdict(int)  # a bit for each that needs it, however remotely
    for task, nodes in enumerate(roots):
        for node in nodes:
            users[node].add(task)
            processes[node] |= 1 << task
    shared = set(outputs)
    for node in reversed(order):
        if len(users[node]) > 1:
            shared.add(node)
        for operand in node.operands:
            users[operand] |= {node} if node in shared else users[node]
            processes[operand] |= processes[node]
    wires, cost = [], dict[Node, int]()
    for node in order:
        cost[node] = bool(node.operands) + sum(cost[operand] for operand in node.operands)
        # However cheap a strobe is, its readers can sleep through changes in what it is made of.
        strobe = node.width == 1 and processes[node].bit_count() >= _MANY
        if node in shared and cost[node] > (node.form == NOT if strobe else _CHEAP):
            wires.append(node)
            cost[node] = 0
    return wires
