"""Cuts a `Graph` into tasks, each of which need run only when something that it reads changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from .graph import Constant, Graph, Guard, Memory, Node, Owner, Register, Update, Write

__all__: list[str] = []

_CHEAP = 8  # operations: up to here, working a value out again costs less than keeping it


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
    """Actions, nested under their conditions as the source had them."""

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
        self.steps.append(branch := Branch(condition, Block(), Block()))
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
    """The tasks are the `wires`, in an order in which each follows those that it reads, and then
    the `processes`. A wire is a costly value that several tasks need, and is kept between clocks.

    `readers` has, for each input, register, memory and wire, a bit for each task that reads it.
    """

    def __init__(self, graph: Graph) -> None:
        self.processes = _processes(graph)
        roots = [[graph.reset, *(node for node, _ in each.body.uses())] for each in self.processes]
        self.wires = _wires(roots, list(graph.outputs.values()))
        self.kept = set(self.wires)
        self.readers: dict[Node, int] = defaultdict(int)
        for task, nodes in enumerate([*(wire.operands for wire in self.wires), *roots]):
            for node in in_order(nodes, leaves=self.kept):
                if node in self.kept or not node.operands:
                    self.readers[node] |= 1 << task
        for task, process in enumerate(self.processes, len(self.wires)):
            for write in process.writes:  # another clock's port may undo what this one wrote
                self.readers[write.target] |= 1 << task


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
    users: dict[Node, set[object]] = defaultdict(set)
    for task, nodes in enumerate(roots):
        for node in nodes:
            users[node].add(task)
    shared = set(outputs)
    for node in reversed(order):
        if len(users[node]) > 1:
            shared.add(node)
        for operand in node.operands:
            users[operand] |= {node} if node in shared else users[node]
    wires, cost = [], dict[Node, int]()
    for node in order:
        cost[node] = bool(node.operands) + sum(cost[operand] for operand in node.operands)
        if node in shared and cost[node] > _CHEAP:
            wires.append(node)
            cost[node] = 0
    return wires
