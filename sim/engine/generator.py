"""A `Graph` as the C++ struct `Top` that driver.cc clocks.

`awake` has a bit for each task that must run. A process changes its state in place, but for what
the schedule defers, which waits until every process has run.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile

from .graph import WORD, Graph, Input, Node, Update, literal, ones
from .schedule import Action, Block, Branch, Process, Schedule, in_order

__all__: list[str] = []

_FAN_OUT = 4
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


def _wake(name: str, tasks: int, condition: str = "") -> str:
    text = " ".join(f"{name}[{at}] |= {word};" for at, word in _words(tasks))
    return f"if ({condition}) {{ {text} }}" if condition and tasks else text


def _dispatch(name: str, calls: dict[int, str]) -> Iterator[str]:
    """Make each of `calls` whose task is in the set `name`, which they may add later ones to."""
    for at, _ in _words(sum(1 << task for task in calls)):
        yield from _tests(
            f"{name}[{at}]", [each for each in calls.items() if each[0] // WORD == at]
        )


def _tests(word: str, calls: list[tuple[int, str]]) -> Iterator[str]:
    """Neighbours tend to sleep together, so one test can skip many."""
    yield f"if ({word} & {literal(sum(1 << task % WORD for task, _ in calls))}) {{"
    if len(calls) == 1:
        yield f"{calls[0][1]};"
    else:
        size = -(-len(calls) // _FAN_OUT)
        for start in range(0, len(calls), size):
            yield from _tests(word, calls[start : start + size])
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
        self._readers, self._processes = schedule.readers, schedule.processes
        self._tasks = sum(1 << task for task in (*schedule.wires, *schedule.processes))
        self._size = self._tasks.bit_length() // WORD + 1
        self._kept: dict[Node, str] = {
            each: f"u64({each.form})" for each in (*graph.inputs, *graph.registers)
        }
        self._kept |= {wire: f"wire{task}" for task, wire in schedule.wires.items()}

    def lines(self) -> Iterator[str]:
        yield '#include "words.h"'
        for memory in self._graph.memories:
            words = ",".join(f"{word}u" for word in memory.init) if any(memory.init) else "0"
            yield f"static const {_storage(memory.width, 8)} {memory.form}_init[] = {{{words}}};"
        yield "struct Top {"
        yield f"static constexpr bool settles_at_once = true; u64 awake[{self._size}] = {{}};"
        for pin in self._graph.inputs:
            yield from self._input(pin)
        for task, wire in self._schedule.wires.items():
            yield from self._wire(task, wire)
        for task, process in self._processes.items():
            yield from self._process(task, process)
        for name, node in self._graph.outputs.items():
            values = _Values(self._kept, [(node, (body := Block(),))])
            yield f"u64 {name}() const {{ {' '.join(values.locals(body))} return {values[node]}; }}"
        yield from self._reset()
        yield from self._settle()
        yield from self._rise()
        for memory in self._graph.memories:
            yield f"{_storage(memory.width, 8)} {memory.form}[{memory.depth}] = {{}};"
        yield f"RARE Top() {{ {_wake('awake', self._tasks)}"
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
        yield f"if (value != {name}) {{ {name} = value; {self._wake_readers('due', wire)} }} }}"

    def _wake_readers(self, name: str, source: Node) -> str:
        gated = self._schedule.gated[source]
        text = _wake(name, self._readers[source] & ~sum(gated.values()))
        for (wire, level), tasks in gated.items():
            text += _wake(name, tasks, f"{self._kept[wire]} == {level:d}")
        return text

    def _stored(self, register: Node) -> str:
        """Where a register's new value goes."""
        return register.form + "_next" * (register in self._schedule.deferred)

    def _process(self, task: int, process: Process) -> Iterator[str]:
        deferred = self._schedule.deferred
        for register in process.registers:
            for name in dict.fromkeys((register.form, self._stored(register))):
                yield f"{_storage(register.width)} {name} = {literal(register.init)};"
        ports = {
            f"port{task}_{number}": write.target
            for number, write in enumerate(process.writes)
            if write.target in deferred
        }
        yield from (f"Write {port};" for port in ports)

        yield f"TASK void run{task}(u64 *woken, u64 *unfinished) {{"
        overwritten = self._schedule.read_after_writing - deferred
        old = {each: f"{each.form}_old" for each in process.registers if each in overwritten}
        yield from (f"const u64 {name} = {register.form};" for register, name in old.items())
        yield from self._block(task, process.body, _Values(self._kept | old, process.body.uses()))
        yield "}"

        yield f"TASK void finish{task}() {{"
        for register in (each for each in process.registers if each in deferred):
            yield f"{register.form} = {self._stored(register)};"
        yield from (f"{port}.apply({memory.form});" for port, memory in ports.items())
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
            case []:
                yield "}"
            case _:
                yield "} else {"
                yield from self._block(task, branch.otherwise, values)
                yield "}"

    def _action(self, task: int, action: Action, values: _Values) -> str:
        target, change = action
        deferred = target in self._schedule.deferred
        wake = self._wake_readers("woken", target) + _wake("unfinished", deferred << task)
        if isinstance(change, Update):
            name, value = self._stored(target), values[change.value]
            if change.width < target.width:
                mask = literal(ones(change.width) << change.start)
                value = f"{name} & ~{mask} | {value} << {change.start}"
            return f"if (const u64 value = {value}; value != {name}) {{ {name} = value; {wake} }}"
        writes = self._processes[task].writes
        port = f"port{task}_{next(n for n, each in enumerate(writes) if each.change is change)}"
        fields = ", ".join(values[operand] for operand in action.operands)
        if deferred:
            hold = f"{port} = {{{fields}}}; {_wake('unfinished', 1 << task)}"
            return f"{hold} if ({port}.flips({target.form})) {{ {wake} }}"
        apply = f"port.apply({target.form}); {wake}"
        return f"if (Write port{{{fields}}}; port.flips({target.form})) {{ {apply} }}"

    def _reset(self) -> Iterator[str]:
        """A reset is rare, so it wakes every task rather than look for changes."""
        yield f"RARE void reset(u64 clock) {{ {_wake('awake', self._tasks)}"
        for process in self._processes.values():
            yield f"if (clock % {process.divisor} == 0) {{"
            for each in (each for each in process.registers if each.resets):
                yield f"{each.form} = {literal(each.init)}; {self._stored(each)} = {each.form};"
            yield "}"
        yield "}"

    def _settle(self) -> Iterator[str]:
        yield "STEP void settle(u64 clock) {"
        for pin in self._graph.inputs:
            if pin.form.startswith("edge"):
                yield f"set_{pin.form}(clock % {pin.form.removeprefix('edge')} == 0);"
        yield f"u64 due[{self._size}];"
        yield from (f"due[{at}] = awake[{at}];" for at in range(self._size))
        yield from _dispatch("due", {task: f"run{task}(due)" for task in self._schedule.wires})
        yield from (f"awake[{at}] = due[{at}];" for at in range(self._size))
        yield "}"

    def _rise(self) -> Iterator[str]:
        size, processes = self._size, self._processes
        yield "STEP void rise(u64 clock) {"
        yield f"u64 due[{size}], woken[{size}] = {{}}, unfinished[{size}] = {{}};"
        for divisor in sorted({process.divisor for process in processes.values()} - {1}):
            tasks = sum(1 << task for task, each in processes.items() if each.divisor == divisor)
            yield _wake("woken", tasks, f"clock % {divisor} != 0")
        for at in range(size):
            yield f"due[{at}] = awake[{at}] & ~woken[{at}]; woken[{at}] &= awake[{at}];"
        yield from _dispatch("due", {task: f"run{task}(woken, unfinished)" for task in processes})
        deferred = self._schedule.deferred
        late = (task for task, each in processes.items() if each.body.targets & deferred)
        yield from _dispatch("unfinished", {task: f"finish{task}()" for task in late})
        yield from (f"awake[{at}] = woken[{at}];" for at in range(size))
        yield f"if (__builtin_expect({self._graph.reset.form}, 0)) reset(clock); }}"
