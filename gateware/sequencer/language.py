"""What a sequencer's program is made of. It is compiled, and never run by Python.

A program is methods and functions, which call each other with positional arguments and without
recursion. Every value is a 16-bit word.

- Statements: assignment, `if`, `while`, `for` over a `range`, `break`, `continue` and `return`.
- Operators: `+ - & | ^ ~`, and `<<` and `>>` by a constant. Operands are evaluated in any order,
  except that a `take` on the right follows all that is on its left.
- Conditions: a word, `and`, `or`, `not` and comparisons. Those go by the sign of the difference,
  so they are right for counters that wrap, and for any two values less than 32,768 apart.
- Arguments and locals last for one call. A `variable` lasts for good.
- Anything else is worked out when the design is elaborated. That holds for `if` on a constant, and
  a `for` over a tuple or list is unrolled.
- An Amaranth value can be read. One that is assigned to becomes a register.

Anything that cannot be compiled raises `ProgramError`, which names the line.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from amaranth import Value
from amaranth.lib import stream

from .instructions import GF_POLYNOMIAL, Mode

__all__ = [
    "ProgramError",
    "count_ones",
    "gf_over",
    "gf_times",
    "lane_memory",
    "lane_variable",
    "memory",
    "pulse",
    "receive",
    "rom",
    "send",
    "shift_in",
    "table",
    "variable",
]


class ProgramError(Exception):
    """A program is outside the language, or too large for the machine."""


def _not_for_python() -> Any:
    raise ProgramError("this is for the sequencer's compiler, and Python cannot run it")


@dataclass(eq=False)
class Variable:
    """A word of the machine's own. The linker gives it its `address`."""

    init: int = 0
    lane_init: Callable[[int], int] | None = None
    address: int = 0

    def first_value(self, lane: int) -> int:
        return self.lane_init(lane) if self.lane_init else self.init


@dataclass(frozen=True)
class Table:
    words: tuple[int, ...]


@dataclass(frozen=True)
class Space:
    """Memory. `take` and `put` need the address in a variable, and add one to it afterwards."""

    stepping: Mode
    still: Mode | None = None

    def __getitem__(self, address: int) -> int:
        return _not_for_python()

    def __setitem__(self, address: int, value: int) -> None:
        _not_for_python()

    def take(self, address: int) -> int:
        return _not_for_python()

    def put(self, address: int, value: int) -> None:
        _not_for_python()


#: Bytes, unknown until written. `Sequencer.allocate` gives addresses.
memory = Space(Mode.NEXT_MEMORY, Mode.MEMORY)
#: The present lane's own bytes. Addresses wrap at the size given to `Sequencer.use_lanes`.
lane_memory = Space(Mode.NEXT_LANE_MEMORY)
#: The words of each `table`.
rom = Space(Mode.NEXT_ROM)


def variable(init: int = 0) -> Any:
    """A word that is `init` after reset."""
    return Variable(init)


def lane_variable(init: Callable[[int], int] = lambda lane: 0) -> Any:
    """A word for each lane, which is `init(lane)` at power-up. Reset leaves it alone."""
    return Variable(lane_init=init)


def table(words: Iterable[int]) -> Any:
    """Constant words. Index it, or use it as its own address in `rom`."""
    return Table(tuple(words))


def gf_times(a: int, b: int) -> int:
    """The product of two low bytes in GF(256), with the polynomial 0x11D."""
    return _not_for_python()


def gf_over(power_of_two: int) -> int:
    """The constant by which `gf_times` divides by `power_of_two`."""
    inverse = 1
    for _ in range(power_of_two.bit_length() - 1):
        inverse = (inverse ^ GF_POLYNOMIAL * (inverse & 1)) >> 1
    return inverse


def count_ones(word: int) -> int:
    return _not_for_python()


def shift_in(bit: int, *words: int) -> None:
    """Shift variables right as one long word, the first at the top, where `bit` enters."""
    _not_for_python()


def pulse(signal: Value) -> None:
    """Raise `signal` for one clock."""
    _not_for_python()


def receive(source: stream.Interface) -> int:
    """Wait for a payload, and take it. No other task runs meanwhile."""
    return _not_for_python()


def send(sink: stream.Interface, payload: int) -> None:
    """Offer `payload` until it is taken. No other task runs meanwhile."""
    _not_for_python()
