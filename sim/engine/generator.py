"""A `Graph` as the C++ struct `Top` that driver.cc clocks.

`awake` has a bit for each task that must run. A process writes its registers' `next` values, and
those of a process that changed any are copied to `now` at the edge.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile

from .graph import WORD, Graph, Input, Node, Update, literal, ones
from .schedule import Action, Block, Branch, Process, Schedule, in_order

__all__: list[str] = []

_GROUP = 8  # tasks that one test can skip
_DEEPEST = 32  # operations in one expression; compilers limit the nesting of brackets


def generate(graph: Graph) -> str:
    return "\n".join(_Top(graph).lines()) + "\n"


def _storage(width: int, least: int = 32) -> str:
    return f"uint{next(bits for bits in (8, 16, 32, 64) if bits >= max(width, least))}_t"


def _words(tasks: int) -> Iterator[tuple[int, str]]:
    """The index and the value of each word of a set of tasks that is not empty."""
    for index in range(0, tasks.bit_length(), WORD):
        if word := tasks >> index & ones(WORD):
            yield index // WORD, literal(word)


def _wake(name: str, tasks: int, condition: str = "true") -> str:
    return " ".join(f"{name}[{at}] |= -u64({condition}) & {word};" for at, word in _words(tasks))


def _dispatch(name: str, calls: dict[int, str]) -> Iterator[str]:
    """Make each of `calls` whose task is in the set `name`."""
    groups = defaultdict(list)
    for task in calls:
        groups[task // _GROUP].append(task)
    for group in groups.values():
        ((at, word),) = _words(sum(1 << task for task in group))
        yield f"if ({name}[{at}] & {word}) {{"
        for task in group:
            yield f"if ({name}[{at}] & {literal(1 << task % WORD)}) {calls[task]};"
        yield "}"


class _Values:
    """The expressions of one task. What it needs twice is a local of the innermost block that
    holds both needs; the rest is written where it is needed, and so worked out only then."""

    def __init__(
        self, kept: dict[Node, str], uses: Iterable[tuple[Node, tuple[Block, ...]]]
    ) -> None:
        self._names = dict(kept)
        self._locals: dict[Block, list[str]] = defaultdict(list)
        places: dict[Node, tuple[Block, ...]] = {}
        counts = Counter[Node]()

        def use(node: Node, path: tuple[Block, ...]) -> None:
            counts[node] += 1
            pairs = zip(path, places.get(node, path), strict=False)
            places[node] = tuple(a for a, _ in takewhile(lambda pair: pair[0] is pair[1], pairs))

        for node, path in uses:
            use(node, path)
        order = in_order(list(places), leaves=set(kept))
        order = [node for node in order if node.operands and node not in kept]
        for node in reversed(order):
            for operand in node.operands:
                use(operand, places[node])
        depths = Counter[Node]()
        for number, node in enumerate(order):
            text = node.form.format(*map(self.__getitem__, node.operands))
            depth = 1 + max(depths[operand] for operand in node.operands)
            if depth > _DEEPEST or (counts[node] > 1 and depth > 2):
                self._locals[places[node][-1]].append(f"const u64 t{number} = {text};")
                self._names[node] = f"t{number}"
            else:
                self._names[node], depths[node] = f"({text})", depth

    def __getitem__(self, node: Node) -> str:
        return self._names.get(node, node.form)

    def locals(self, block: Block) -> list[str]:
        return self._locals[block]


class _Top:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._schedule = schedule = Schedule(graph)
        self._readers = schedule.readers
        self._processes = dict(enumerate(schedule.processes, len(schedule.wires)))
        self._size = (len(schedule.wires) + len(schedule.processes)) // WORD + 1
        self._kept: dict[Node, str] = {pin: f"u64({pin.form})" for pin in graph.inputs}
        self._kept |= {wire: f"wire{task}" for task, wire in enumerate(schedule.wires)}
        for task, process in self._processes.items():
            self._kept |= {each: f"u64(now{task}.{each.form})" for each in process.registers}

    def lines(self) -> Iterator[str]:
        yield '#include "words.h"'
        for memory in self._graph.memories:
            words = ",".join(f"{word}u" for word in memory.init) if any(memory.init) else "0"
            yield f"static const {_storage(memory.width, 8)} {memory.form}_init[] = {{{words}}};"
        yield "struct Top {"
        yield f"static constexpr bool settles_at_once = true; u64 awake[{self._size}];"
        for pin in self._graph.inputs:
            yield from self._input(pin)
        for task, wire in enumerate(self._schedule.wires):
            yield from self._wire(task, wire)
        for task, process in self._processes.items():
            yield from self._process(task, process)
        for name, node in self._graph.outputs.items():
            values = _Values(self._kept, [(node, (body := Block(),))])
            yield f"u64 {name}() const {{ {' '.join(values.locals(body))} return {values[node]}; }}"
        yield from self._settle()
        yield from self._rise()
        for memory in self._graph.memories:
            yield f"{_storage(memory.width, 8)} {memory.form}[{memory.depth}] = {{}};"
        yield "Top() { memset(awake, 0xff, sizeof awake);"
        for name in (memory.form for memory in self._graph.memories):
            yield f"memcpy({name}, {name}_init, sizeof {name}_init);"
        yield "}};"

    def _input(self, pin: Input) -> Iterator[str]:
        name = pin.form
        yield f"u64 {name} = 0; void set_{name}(u64 value) {{ value &= {literal(ones(pin.width))};"
        yield f"{_wake('awake', self._readers[pin], f'value != {name}')} {name} = value; }}"

    def _wire(self, task: int, wire: Node) -> Iterator[str]:
        kept = {node: name for node, name in self._kept.items() if node is not wire}
        values, name = _Values(kept, [(wire, (body := Block(),))]), self._kept[wire]
        yield f"u64 {name} = 0; TASK void run{task}(u64 *due) {{"
        yield from values.locals(body)
        yield f"const u64 value = {values[wire]};"
        yield f"{_wake('due', self._readers[wire], f'value != {name}')} {name} = value; }}"

    def _process(self, task: int, process: Process) -> Iterator[str]:
        yield f"struct State{task} {{"
        for register in process.registers:
            yield f"{_storage(register.width)} {register.form} = {literal(register.init)};"
        yield f"}} now{task}, next{task};"
        ports = [f"port{task}_{number}" for number in range(len(process.writes))]
        yield from (f"Write {port};" for port in ports)

        yield f"TASK void run{task}(u64 *woken) {{"
        yield from (f"{port}.mask = 0;" for port in ports)
        yield from self._block(task, process.body, _Values(self._kept, process.body.uses()))
        # A reset is rare, so it wakes every reader rather than look for changes.
        yield f"if (__builtin_expect({self._graph.reset.form}, 0)) {{"
        woken = 1 << task
        for register in (each for each in process.registers if each.resets):
            yield f"next{task}.{register.form} = {literal(register.init)};"
            woken |= self._readers[register]
        yield _wake("woken", woken) + "}}"

        yield f"void commit{task}() {{ now{task} = next{task};"
        for port, write in zip(ports, process.writes, strict=True):
            yield f"{port}.apply({write.target.form});"
        yield "}"

    def _block(self, task: int, block: Block, values: _Values) -> Iterator[str]:
        yield from values.locals(block)
        for step in block.steps:
            if isinstance(step, Action):
                yield self._action(task, step, values)
            else:
                yield from self._branch(task, step, values)

    def _branch(self, task: int, branch: Branch, values: _Values) -> Iterator[str]:
        yield f"if ({values[branch.condition]}) {{"
        yield from self._block(task, branch.then, values)
        match branch.otherwise.steps:
            case [Branch() as only] if not values.locals(branch.otherwise):
                yield "} else"
                yield from self._branch(task, only, values)
            case _:
                yield "} else {"
                yield from self._block(task, branch.otherwise, values)
                yield "}"

    def _action(self, task: int, action: Action, values: _Values) -> str:
        target, change = action
        woken = self._readers[target] | 1 << task
        if isinstance(change, Update):
            old, new = self._kept[target], f"next{task}.{target.form}"
            value, store = values[change.value], "value"
            if change.width < target.width:
                mask = literal(ones(change.width) << change.start)
                value, old = f"{value} << {change.start}", f"({old} & {mask})"
                store = f"{new} & ~{mask} | value"
            wake = _wake("woken", woken, f"value != {old}")
            return f"{{ const u64 value = {value}; {new} = {store}; {wake} }}"
        writes = self._processes[task].writes
        port = f"port{task}_{next(n for n, each in enumerate(writes) if each.change is change)}"
        fields = ", ".join(values[operand] for operand in action.operands)
        return f"{port} = {{{fields}}}; {_wake('woken', woken, f'{port}.alters({target.form})')}"

    def _settle(self) -> Iterator[str]:
        yield "STEP void settle(u64 clock) {"
        for pin in self._graph.inputs:
            if pin.form.startswith("edge"):
                yield f"set_{pin.form}(clock % {pin.form.removeprefix('edge')} == 0);"
        yield f"u64 due[{self._size}];"
        yield from (f"due[{at}] = awake[{at}];" for at in range(self._size))
        yield from _dispatch("due", {n: f"run{n}(due)" for n in range(len(self._schedule.wires))})
        yield from (f"awake[{at}] = due[{at}];" for at in range(self._size))
        yield "}"

    def _rise(self) -> Iterator[str]:
        size = self._size
        yield "STEP void rise(u64 clock) {"
        yield f"u64 due[{size}], waiting[{size}] = {{}}, woken[{size}] = {{}};"
        for divisor in sorted({process.divisor for process in self._processes.values()} - {1}):
            tasks = sum(1 << n for n, each in self._processes.items() if each.divisor == divisor)
            yield _wake("waiting", tasks, f"clock % {divisor} != 0")
        yield from (f"due[{at}] = awake[{at}] & ~waiting[{at}];" for at in range(size))
        yield from _dispatch("due", {task: f"run{task}(woken)" for task in self._processes})
        for at in range(size):
            yield f"awake[{at}] = awake[{at}] & waiting[{at}] | woken[{at}];"
            yield f"due[{at}] &= woken[{at}];"
        yield from _dispatch("due", {task: f"commit{task}()" for task in self._processes})
        yield "}"
