"""Filters as sums of delayed words, and their translation into shifts and adds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..ports import FULL_SCALE

__all__ = ["Line", "Program", "Step", "Sum", "Tap"]


class Tap(NamedTuple):
    """The word that a program kept on its `line`-th delay line, `age` runs ago."""

    line: int
    age: int


class _Term(NamedTuple):
    weight: Fraction
    tap: Tap | None  # None is the next word of input
    sign_of: Tap | None = None


@dataclass(frozen=True)
class Sum:
    """Words with weights. It adds, subtracts and scales as a number does.

    A weight must be a binary fraction, at most 1 in size. Each of its digits costs one clock.
    """

    terms: tuple[_Term, ...] = ()

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.terms + other.terms)

    def __sub__(self, other: "Sum") -> "Sum":
        return self + -other

    def __neg__(self) -> "Sum":
        return self * -1

    def __mul__(self, factor: float | Fraction) -> "Sum":
        return Sum(tuple(t._replace(weight=t.weight * Fraction(factor)) for t in self.terms))

    def __truediv__(self, divisor: int) -> "Sum":
        return self * Fraction(1, divisor)

    def __abs__(self) -> "Sum":
        """Of one word."""
        return self.times_sign(self)

    def times_sign(self, word: "Sum") -> "Sum":
        """Negated where the one `word` is below zero: a switching mixer."""
        (sign,) = word.terms
        return Sum(tuple(term._replace(sign_of=sign.tap) for term in self.terms))


@dataclass(frozen=True)
class Line:
    """A delay line: `line[age]` is its word of `age` runs ago."""

    number: int

    def __getitem__(self, age: int) -> Sum:
        return Sum((_Term(Fraction(1), Tap(self.number, age)),))

    def filtered(self, weights: Sequence[float]) -> Sum:
        """An FIR filter's output; the first weight is the newest word's."""
        return sum((self[age] * weight for age, weight in enumerate(weights)), Sum())


@dataclass(frozen=True)
class Step:
    """One clock of a `ShiftAddEngine`.

    The accumulator is given out with the tag `emit`, or written to `store`. Then it is cleared or
    halved, and has the word at `read` or one that it `take`s added. With `mix` the sign is turned
    if the latest word to be read for its `sign` was negative.
    """

    emit: int | None = None
    store: Tap | None = None
    read: Tap | None = None
    take: bool = False
    clear: bool = False
    halve: bool = False
    subtract: bool = False
    mix: bool = False
    sign: bool = False


class Program:
    """Sums that a `ShiftAddEngine` works out in turn, over and over. The first is a `take`.

    Words are signed and have 16 bits. Each sum is exact, then rounded down. One that is kept must
    be unable to overflow, or ValueError is raised. `largest` bounds the accumulator.
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.largest = 0
        self._peaks: list[int] = []

    def take(self, *, count: int = 1, weight: float = 1, peak: int = FULL_SCALE + 1) -> Line:
        """Keep the sum of the next `count` words of input, none larger than `peak`."""
        return self._keep(self._add_up(Sum((_Term(Fraction(weight), None),) * count), peak))

    def keep(self, total: Sum) -> Line:
        return self._keep(self._add_up(total))

    def emit(self, total: Sum, *, tag: int = 0) -> None:
        self._add_up(total)
        self.steps.append(Step(emit=tag))

    def _keep(self, peak: int) -> Line:
        if peak > FULL_SCALE:
            raise ValueError(f"A kept sum must fit in 16 bits, and this one can reach {peak}")
        self._peaks.append(peak)
        line = Line(len(self._peaks) - 1)
        # The memory has one address, so the clock after a write has no word to add.
        self.steps += [Step(store=Tap(line.number, 0)), Step()]
        return line

    def _add_up(self, total: Sum, input_peak: int = 0) -> int:
        """Horner's rule: add the words that have a weight's lowest digit, halve, and go on."""
        digits = [(*digit, term) for term in total.terms for digit in _digits(term.weight)]
        first, bound, sign_of = len(self.steps), 0, None
        lowest = max(place for place, _, _ in digits)
        for place in range(lowest, -1, -1):
            start, bound = len(self.steps), (bound + 1) // 2
            for _, negative, term in (digit for digit in digits if digit[0] == place):
                if term.sign_of not in (None, sign_of):
                    sign_of = term.sign_of
                    self.steps.append(Step(read=sign_of, sign=True))
                mix = term.sign_of is not None
                self.steps.append(
                    Step(read=term.tap, take=not term.tap, subtract=negative, mix=mix)
                )
                bound += self._peaks[term.tap.line] if term.tap else input_peak
            if len(self.steps) == start:
                self.steps.append(Step())
            self.steps[start] = replace(self.steps[start], clear=place == lowest, halve=True)
            self.largest = max(self.largest, bound)
        if first and self.steps[first - 1].emit is not None and not self.steps[first].take:
            self.steps[first - 1] = replace(self.steps.pop(first), emit=self.steps[first - 1].emit)
        return bound

    def model(self, words: ArrayLike) -> list[NDArray[np.int64]]:
        """For each `emit`, what it gives in each whole run on these input words."""
        given = np.asarray(words, np.int64)
        count = sum(step.take for step in self.steps)
        inputs = iter(given[: len(given) // count * count].reshape(-1, count).T)
        zero = np.zeros(len(given) // count, np.int64)
        total, sign, lines, emitted = zero, zero, [], []
        for step in self.steps:
            if step.emit is not None:
                emitted.append(total)
            if step.store:
                lines.append(total)
            word = next(inputs) if step.take else zero
            if step.read:
                word = np.r_[np.zeros(step.read.age, np.int64), lines[step.read.line]][: len(zero)]
            if step.sign:
                sign, word = np.where(word < 0, -1, 1), zero
            word = word * (sign if step.mix else 1) * (-1 if step.subtract else 1)
            total = (zero if step.clear else total >> step.halve) + word
        return emitted


def _digits(weight: Fraction) -> Iterator[tuple[int, bool]]:
    """The fewest signed digits of `weight`: each one's place after the point, and if negative."""
    place = int(math.log2(weight.denominator))
    if abs(weight) > 1 or weight.denominator != 1 << place:
        raise ValueError(f"A weight must be a binary fraction from -1 to 1, not {weight}")
    rest = weight.numerator
    while rest:
        if rest & 1:
            digit = 2 - (rest & 3)
            yield place, digit < 0
            rest -= digit
        rest, place = rest >> 1, place - 1
