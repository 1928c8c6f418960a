"""Feedback loops as sums of products, and their translation into a `MacEngine`'s steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

__all__: list[str] = []

#: Words are signed and have 16 bits, so they reach from -4 to just under 4.
FRACTION_BITS = 13
ONE = 1 << FRACTION_BITS
#: Addresses below this are the delay lines', and turn by a word for each run.
RING_WORDS = 32

_MOST_TERMS = 7  # which the accumulator holds whatever they are


class Action(Enum):
    """What follows a step's addition. All but the first end the sum."""

    ADD = 0
    STORE = 1
    TAKE = 2
    READ_SETTING = 3
    EMIT = 4
    JUMP_IF_NEGATIVE = 5
    REPEAT = 6


class Step(NamedTuple):
    """Add or `subtract` the word at `left` times that at `right`, or times only its `sign`."""

    action: Action
    target: int = 0  # a word or a step
    left: int = 0
    right: int = 0
    subtract: bool = False
    sign: bool = False


class _Term(NamedTuple):
    weight: float
    words: tuple[int, ...] = ()
    sign_of: int | None = None


class Condition(NamedTuple):
    """True where `margin` is zero or more."""

    margin: "Products"


@dataclass(frozen=True)
class Products:
    """A sum that adds, subtracts, multiplies and compares as a number does.

    Each term costs a clock, and has at most two factors: words, signs of words, or a constant.
    """

    terms: tuple[_Term, ...] = ()

    @property
    def address(self) -> int:
        """Of a lone word."""
        match self.terms:
            case (_Term(1, (address,), None),):
                return address
        raise ValueError("Only a variable or a word of a delay line will do here")

    def __add__(self, other: "Products | float") -> "Products":
        return Products(self.terms + _products(other).terms)

    def __sub__(self, other: "Products | float") -> "Products":
        return self + other * -1

    def __mul__(self, other: "Products | float") -> "Products":
        return Products(
            tuple(
                _Term(
                    a.weight * b.weight,
                    a.words + b.words,
                    b.sign_of if a.sign_of is None else a.sign_of,
                )
                for a in self.terms
                for b in _products(other).terms
            )
        )

    def __truediv__(self, divisor: float) -> "Products":
        return self * (1 / divisor)

    def sign(self) -> "Products":
        """1 or -1, for a lone word. Zero counts as positive."""
        return Products((_Term(1, sign_of=self.address),))

    def __abs__(self) -> "Products":
        return self * self.sign()

    def __ge__(self, other: "Products | float") -> Condition:
        return Condition(self - other)

    def __le__(self, other: "Products | float") -> Condition:
        return Condition(self * -1 + other)


def _products(value: Products | float) -> Products:
    if isinstance(value, Products):
        return value
    return Products((_Term(value),) if value else ())


class MacProgram:
    """Steps that a `MacEngine` runs in turn, over and over.

    Each sum is rounded to the nearest word, and saturates. `words` is the memory at power-up.
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.words = [0] * RING_WORDS
        self._ring_used = 0
        self._constants: dict[int, int] = {}
        self._last_jump = 0

    def variable(self, start: float = 0) -> Products:
        self.words.append(round(start * ONE))
        return Products((_Term(1, (len(self.words) - 1,)),))

    def line(self, length: int) -> list[Products]:
        """A delay line, newest first. Each run must set its first word."""
        first, self._ring_used = self._ring_used, self._ring_used + length
        if self._ring_used > RING_WORDS:
            raise ValueError(f"The delay lines may hold {RING_WORDS} words, not {self._ring_used}")
        return [Products((_Term(1, (at,)),)) for at in range(first, self._ring_used)]

    def set(self, word: Products, value: Products | float) -> None:
        self._add_up(value, Action.STORE, word.address)

    def add(self, word: Products, value: Products | float) -> None:
        self.set(word, word + value)

    def take(self, word: Products) -> None:
        """Wait for a word of input."""
        self.steps.append(Step(Action.TAKE, word.address))

    def read_setting(self, word: Products) -> None:
        self.steps.append(Step(Action.READ_SETTING, word.address))

    def emit(self, value: Products) -> None:
        self._add_up(value, Action.EMIT)

    @contextmanager
    def when(self, condition: Condition) -> Iterator[None]:
        """Run the steps within only if `condition` holds. Passing over them costs one clock."""
        self._add_up(condition.margin, Action.JUMP_IF_NEGATIVE)
        jump = len(self.steps) - 1
        yield
        self._land(jump)
        self._last_jump = jump

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        """Straight after a `when`: the steps for when its condition fails."""
        jump = self._last_jump
        if self.steps[jump].target != len(self.steps):
            raise ValueError("An otherwise must come straight after its when")
        with self.when(Condition(_products(-1))):
            self._land(jump)
            yield

    def _land(self, jump: int) -> None:
        self.steps[jump] = self.steps[jump]._replace(target=len(self.steps))

    def _add_up(self, value: Products | float, action: Action, target: int = 0) -> None:
        steps = [self._step(term) for term in _products(value).terms or (_Term(0),)]
        if len(steps) > _MOST_TERMS:
            raise ValueError(f"A sum may have {_MOST_TERMS} terms, not {len(steps)}")
        self.steps += [*steps[:-1], steps[-1]._replace(action=action, target=target)]

    def _step(self, term: _Term) -> Step:
        factors = [*term.words, *([] if term.sign_of is None else [term.sign_of])]
        subtract = term.weight < 0
        if len(factors) < 2:
            # Constants are kept negative, since -4 fits in a word and 4 does not.
            factors = [self._constant(-abs(term.weight)), *(factors or [self._constant(1)])]
            subtract = not subtract
        elif len(factors) > 2 or abs(term.weight) != 1:
            raise ValueError("A term has at most two factors; set a variable to part of it")
        return Step(Action.ADD, 0, factors[0], factors[1], subtract, term.sign_of is not None)

    def _constant(self, value: float) -> int:
        word = round(value * ONE)
        if word < -4 * ONE or (value and not word):
            raise ValueError(f"A constant's size must be from 1/{ONE} to 4, not {abs(value):g}")
        if word not in self._constants:
            self._constants[word] = self.variable(value).address
        return self._constants[word]
