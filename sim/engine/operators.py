"""Amaranth's operators, a machine word at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .graph import WORD, Expressions, Node

__all__: list[str] = []

Nets = Sequence[int]

_DIVISIONS = {
    "u//": "{1} ? {0} / {1} : 0",
    "u%": "{1} ? {0} % {1} : 0",
    "s//": "floor_quotient(extend({0}, WIDTH), extend({1}, WIDTH))",
    "s%": "floor_remainder(extend({0}, WIDTH), extend({1}, WIDTH))",
}
_WIDEST_DISTANCE = 32  # bits, so that sums of distances cannot overflow


class UnsupportedError(Exception):
    """The design has something that only CXXRTL can simulate; the message names it."""


class Operators:
    """`word` gives the node for up to a word of nets. The helpers named here are in words.h."""

    def __init__(self, make: Expressions, word: Callable[[Nets], Node]) -> None:
        self._make, self._word = make, word

    def apply(self, number: int, cell: Any, start: int, stop: int) -> Node:
        """Bits `start` to `stop` of what operator `cell`, the netlist's `number`th, gives."""
        make, operator, width = self._make, cell.operator, stop - start

        def here(nets: Nets) -> Node:
            return self._word(nets[start:stop])

        match operator, *cell.inputs:
            case "m", condition, a, b:
                return make.choice(self._word(condition), here(a), here(b))
            case "~", a:
                return make.inverse(here(a), width)
            case "&", a, b:
                return make.both(here(a), here(b))
            case "|", a, b:
                return make.either(here(a), here(b))
            case "^", a, b:
                return make.node("{0} ^ {1}", width, here(a), here(b))
            case "b" | "r|", a:
                return self._differ(a, [0] * len(a))
            case "r&", a:
                return make.inverse(self._differ(a, [1] * len(a)))
            case "r^", a:
                parity = make.zero
                for (word,) in self._words(a):
                    parity = make.node("{0} ^ __builtin_parityll({1})", 1, parity, word)
                return parity
            case "!=", a, b:
                return self._differ(a, b)
            case "==", a, b:
                return make.inverse(self._differ(a, b))
            case "u<" | "s<" | "u>=" | "s>=" | "u>" | "s>" | "u<=" | "s<=", a, b:
                a, b = (a, b) if operator[1:] in ("<", ">=") else (b, a)
                less = self._less(a, b, signed=operator[0] == "s")
                return make.inverse(less) if "=" in operator else less
            case "+", a, b:
                low_sum = range(number << 16, (number << 16) + start)
                carry = self._less(low_sum, a[:start])
                return make.wrapped("{0} + {1} + {2}", width, here(a), here(b), carry)
            case "-", *operands:
                a, b = [[0] * stop, *operands][-2:]
                borrow = self._less(a[:start], b[:start])
                return make.wrapped("{0} - {1} - {2}", width, here(a), here(b), borrow)
            case "<<", a, distance:
                return self._shift(a[:stop], distance, -1, start, stop, signed=False)
            case "u>>" | "s>>", a, distance:
                return self._shift(a, distance, 1, start, stop, signed=operator == "s>>")
            case "*", a, b if not start:
                return make.wrapped("{0} * {1}", width, here(a), here(b))
            case _, a, b if operator in _DIVISIONS and len(a) <= WORD:
                form = _DIVISIONS[operator].replace("WIDTH", str(width))
                return make.wrapped(form, width, here(a), here(b))
        raise UnsupportedError(f"the operator {operator} on more than {WORD} bits")

    def part(self, cell: Any, start: int, stop: int) -> Node:
        value, signed = cell.value, cell.value_signed
        return self._shift(value, cell.offset, cell.stride, start, stop, signed=signed)

    def matches(self, cell: Any) -> Node:
        def match(pattern: str) -> Node:
            places = [place for place, digit in enumerate(pattern[::-1]) if digit != "-"]
            wanted = [int(pattern[~place]) for place in places]
            return self._make.inverse(self._differ([cell.value[at] for at in places], wanted))

        return self._make.either(*map(match, cell.patterns))

    def _words(self, *values: Nets) -> Iterator[list[Node]]:
        """These values side by side, from the lowest word up."""
        for start in range(0, len(values[0]), WORD):
            yield [self._word(value[start : start + WORD]) for value in values]

    def _differ(self, a: Nets, b: Nets) -> Node:
        return self._make.either(*(self._make.differ(x, y) for x, y in self._words(a, b)))

    def _less(self, a: Nets, b: Nets, *, signed: bool = False) -> Node:
        make, less = self._make, self._make.zero
        for index, (x, y) in enumerate(self._words(a, b)):
            form, left = "u64({0} < {1})", len(a) - index * WORD
            if signed and left <= WORD:
                form = f"u64(extend({{0}}, {left}) < extend({{1}}, {left}))"
            here = make.node(form, 1, x, y)
            less = make.choice(make.differ(x, y), here, less) if index else here
        return less

    def _shift(
        self, value: Nets, distance: Nets, stride: int, start: int, stop: int, *, signed: bool
    ) -> Node:
        """Bits `start` to `stop` of `value`, moved down by `distance` times `stride` places."""
        if any(distance[_WIDEST_DISTANCE:]):
            raise UnsupportedError(f"a shift whose distance has over {_WIDEST_DISTANCE} bits")
        make, width, steps = self._make, stop - start, self._word(distance[:_WIDEST_DISTANCE])
        if len(value) <= WORD and not start and abs(stride) * ((1 << steps.width) - 1) < WORD:
            source = f"extend({{0}}, {len(value)})" if signed else "{0}"
            form = f"{source} {'>>' if stride > 0 else '<<'} {{1}} * {abs(stride)}"
            return make.wrapped(form, width, self._word(value), steps)
        # A negative value is inverted before and after, so that zeros can fill the gap.
        sign = [value[-1] if signed else 0]
        pieces = [
            make.wrapped(
                f"lowered({{0}} ^ {{1}}, i64({{2}}) * {stride} + {start - index * WORD})",
                *(width, word, signs, steps),
            )
            for index, (word, signs) in enumerate(self._words(value, sign * len(value)))
        ]
        return make.node("{0} ^ {1}", width, make.either(*pieces), self._word(sign * width))
