"""A design as registers, memories and expressions, each of which fits a machine word."""

from dataclasses import dataclass, field
from typing import NamedTuple

__all__: list[str] = []

WORD = 64
# The forms that the schedule looks into.
BOTH, EITHER, CHOICE, NOT = "u64({0} && {1})", "{0} | {1}", "{0} ? {1} : {2}", "{0} ^ 0x1ull"


@dataclass(eq=False)
class Node:
    """A value of `width` bits. `form` is a C++ expression, with `{0}`, `{1}`... for `operands`."""

    form: str
    width: int
    operands: tuple["Node", ...] = ()


@dataclass(eq=False)
class Constant(Node):
    value: int = 0


class Input(Node):
    """A value that the driver sets. Its `form` is its name."""


Guard = tuple[tuple[Node, bool], ...]  # conditions and the level that each must have, outer first


class Update(NamedTuple):
    """Where `guard` holds, `width` bits of a register, from `start` up, take `value`."""

    guard: Guard
    start: int
    width: int
    value: Node


class Owner(NamedTuple):
    """A submodule's logic in a clock domain that has an edge in one clock of every `divisor`."""

    module: int
    divisor: int


@dataclass(eq=False, kw_only=True)
class Register(Node):
    """The last of `updates` whose guard holds wins, unless it `resets` to `init`."""

    owner: Owner
    init: int
    resets: bool = False
    updates: list[Update] = field(default_factory=list)


class Write(NamedTuple):
    """A memory's write port, which changes the bits in `mask`."""

    owner: Owner
    guard: Guard
    address: Node
    value: Node
    mask: Node


@dataclass(eq=False, kw_only=True)
class Memory(Node):
    """An array with a word for every address. A read is a node that has it as an operand."""

    depth: int
    init: list[int]
    writes: list[Write] = field(default_factory=list)


class Graph(NamedTuple):
    """The state here is only that on which some output depends."""

    reset: Input
    inputs: list[Input]
    outputs: dict[str, Node]
    registers: list[Register]
    memories: list[Memory]


def ones(width: int) -> int:
    return (1 << width) - 1


def literal(value: int) -> str:
    return f"{value:#x}ull"


class Expressions:
    """Makes nodes, each only once, and folds the constants that decide what depends on what."""

    def __init__(self) -> None:
        self._made: dict[object, Node] = {}
        self.zero, self.one = self.constant(0), self.constant(1)

    def constant(self, value: int) -> Node:
        return self._made.setdefault(value, Constant(literal(value), value.bit_length(), (), value))

    def node(self, form: str, width: int, *operands: Node) -> Node:
        """`form` must give no bits above `width`."""
        if not width:
            return self.zero
        return self._made.setdefault((form, width, operands), Node(form, width, operands))

    def wrapped(self, form: str, width: int, *operands: Node) -> Node:
        """`form`, cut to `width` bits."""
        return self.node(f"u64({form}) & {literal(ones(width))}", width, *operands)

    def bits(self, word: Node, start: int, width: int) -> Node:
        if isinstance(word, Constant):
            return self.constant(word.value >> start & ones(width))
        if start + width < word.width:
            return self.wrapped(f"{{0}} >> {start}", width, word)
        return self.node(f"{{0}} >> {start}", max(word.width - start, 0), word) if start else word

    def raised(self, word: Node, places: int) -> Node:
        if isinstance(word, Constant):
            return self.constant(word.value << places)
        return self.node(f"{{0}} << {places}", word.width + places, word) if places else word

    def inverse(self, word: Node, width: int = 1) -> Node:
        if isinstance(word, Constant):
            return self.constant(word.value ^ ones(width))
        form = f"{{0}} ^ {literal(ones(width))}"
        return word.operands[0] if word.form == form else self.node(form, width, word)

    def both(self, a: Node, b: Node) -> Node:
        width = min(a.width, b.width)
        if not a.width == b.width == 1:
            return self.node("{0} & {1}", width, a, b)
        if self.one in (a, b):
            return b if a is self.one else a
        return self.node(BOTH, 1, a, b)

    def either(self, *words: Node) -> Node:
        result = self.zero
        for word in words:
            if result is self.zero:
                result = word
            elif word is not self.zero:
                result = self.node(EITHER, max(result.width, word.width), result, word)
        return result

    def differ(self, a: Node, b: Node) -> Node:
        if isinstance(a, Constant) and isinstance(b, Constant):
            return self.constant(int(a is not b))
        if a.width == 1 and b in (self.zero, self.one):
            return a if b is self.zero else self.inverse(a)
        return self.node("u64({0} != {1})", 1, a, b)

    def choice(self, condition: Node, a: Node, b: Node) -> Node:
        if isinstance(condition, Constant) or a is b:
            return b if condition is self.zero else a
        if b is self.zero and a.width == 1:
            return self.both(condition, a)
        return self.node(CHOICE, max(a.width, b.width), condition, a, b)

    def merged(self, old: Node, new: Node, mask: Node) -> Node:
        """`old`, with the bits in `mask` taken from `new`."""
        if isinstance(old, Constant) and isinstance(new, Constant) and isinstance(mask, Constant):
            return self.constant(old.value & ~mask.value | new.value & mask.value)
        return self.node("{0} & ~{2} | {1} & {2}", max(old.width, new.width), old, new, mask)
