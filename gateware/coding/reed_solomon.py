"""Reed-Solomon codes over GF(256), as routines for the sequencer."""

from ..sequencer import Sequencer
from ..sequencer.language import gf_times, memory, variable
from ..sequencer.routines import clear, copy

__all__ = ["FAILED", "LONGEST_BLOCK", "ReedSolomon"]

LONGEST_BLOCK, MOST_PARITY = 255, 64
FAILED = -1

# Polynomials are read four terms at a time, lowest first.
_TERMS = MOST_PARITY + 4


class ReedSolomon:
    """Mends and encodes the block at the address `block`, whose first byte is the highest term.

    `choose` says which code. It may be shortened to any length, and have up to 64 check bytes.
    The decoder is Berlekamp and Massey's, begun from the erasures; encoding is the same work,
    with the check bytes erased. `doubts` has a byte for each of the block's, for `mend`.
    """

    def __init__(self, sequencer: Sequencer) -> None:
        self._locator = sequencer.allocate(_TERMS)
        self._earlier = sequencer.allocate(_TERMS)
        self._evaluator = sequencer.allocate(_TERMS)
        self._erasures = sequencer.allocate(_TERMS)
        # Syndromes run downwards from here, so that a convolution reads both its terms upwards.
        self._syndromes = sequencer.allocate(MOST_PARITY) + MOST_PARITY - 1
        self._fixes = sequencer.allocate(2 * MOST_PARITY)
        self.block = sequencer.allocate(3 + LONGEST_BLOCK) + 3
        self.doubts = sequencer.allocate(LONGEST_BLOCK)
        self._length, self._parity, self._first_root = variable(), variable(), variable()
        self._erased = variable()

    def choose(self, length: int, parity: int, first_root: int) -> None:
        """`length` counts the `parity` bytes. `first_root` is 1 for alpha^0, or 2 for alpha^1."""
        self._length = length
        self._parity = parity
        self._first_root = first_root
        clear(self.block - 3, 3)

    def syndrome(self, root: int) -> int:
        """The block's value at `root`."""
        return _evaluate(self.block - (-self._length & 3), self._length + 3 & ~3, root)

    def mend(self, most_erased: int) -> int:
        """How many bytes it changed; or `FAILED`, with the block as it was.

        After each failure it erases a quarter as many bytes as there are check bytes, the most
        doubtful first, and tries again; until `most_erased` are, or none is in doubt. Each erasure
        makes a wrong answer likelier, so the result then needs a check of its own.
        """
        if not self._begin():
            return 0
        while True:
            changed = self._correct()
            before = self._erased
            if changed != FAILED or before >= most_erased:
                return changed
            for _ in range(self._parity >> 2):
                self._erase_worst()
            if self._erased == before:
                return FAILED

    def encode(self) -> None:
        """Write the check bytes."""
        first = self._length - self._parity
        clear(self.block + first, self._parity)
        self._begin()
        for place in range(first, self._length):
            self._erase(place)
        self._correct()

    def _begin(self) -> int:
        """Find the syndromes, and say whether any is not zero."""
        clear(self._erasures, _TERMS)
        memory[self._erasures] = 1
        self._erased = damaged = 0
        root = self._first_root
        for index in range(self._parity):
            value = self.syndrome(root)
            damaged |= value
            memory[self._syndromes - index] = value
            root = gf_times(root, 2)
        return damaged

    def _erase_worst(self) -> None:
        worst = where = 0
        for at in range(self.doubts, self.doubts + self._length):
            if memory[at] > worst:
                worst = memory[at]
                where = at
        if worst:
            memory[where] = 0
            self._erase(where - self.doubts)

    def _erase(self, place: int) -> None:
        locator = 1
        for _ in range(self._length - 1 - place):
            locator = gf_times(locator, 2)
        self._erased += 1
        at = self._erasures
        carried = 0
        for _ in range(self._erased + 1):
            term = memory[at]
            memory.put(at, term ^ carried)
            carried = gf_times(term, locator)

    def _convolve(self, step: int) -> int:
        """Term `step` of the locator times the syndromes."""
        at = self._locator
        syndrome = self._syndromes - step
        total = 0
        for _ in range(step + 1):
            total ^= gf_times(memory.take(at), memory.take(syndrome))
        return total

    def _find_locator(self) -> int:
        """Returns its degree. Scaling it instead of dividing does its roots no harm."""
        copy(self._erasures, self._locator, _TERMS)
        copy(self._erasures, self._earlier, _TERMS)
        degree = self._erased
        scale = 1
        for step in range(self._erased, self._parity):
            miss = self._convolve(step)
            grown = step + 1 + self._erased - degree
            grows = 0
            if grown > degree:
                grows = miss
            at = self._locator
            earlier = self._earlier
            shifted = 0
            for _ in range(step + 2):
                kept = memory[at]
                memory.put(at, gf_times(kept, scale) ^ gf_times(shifted, miss))
                if not grows:
                    kept = shifted
                shifted = memory[earlier]
                memory.put(earlier, kept)
            if grows:
                degree = grown
                scale = miss
        return degree

    def _correct(self) -> int:
        degree = self._find_locator()
        if degree + degree - self._erased > self._parity:
            return FAILED
        # Forney's formula needs the locator's odd terms, which take the place of `_earlier`.
        terms = degree + 4 & ~3
        clear(self._evaluator, terms)
        for index in range(degree):
            memory[self._evaluator + index] = self._convolve(index)
        for index in range(terms):
            memory[self._earlier + index] = memory[self._locator + index] & -(index & 1)

        # Read lowest first, a polynomial is reversed, and its roots are the locators themselves.
        fix = self._fixes
        place = self._length
        locator = 1
        while place:
            place -= 1
            if not _evaluate(self._locator, terms, locator):
                divisor = _evaluate(self._earlier, terms, locator)
                if self._first_root != 1:
                    divisor = gf_times(divisor, locator)
                error = _evaluate(self._evaluator, terms, locator)
                for _ in range(7):  # the inverse is the 254th power
                    divisor = gf_times(divisor, divisor)
                    error = gf_times(error, divisor)
                memory.put(fix, place)
                memory.put(fix, error)
            locator = gf_times(locator, 2)
        if fix != degree + degree + self._fixes:
            return FAILED

        fix = self._fixes
        changed = 0
        for _ in range(degree):
            at = self.block + memory.take(fix)
            error = memory.take(fix)
            if error:
                memory[at] ^= error
                changed += 1
        return changed


def _evaluate(at: int, terms: int, x: int) -> int:
    """By Horner's rule, for `terms` bytes from `at`, a multiple of four."""
    total = 0
    while True:
        total = gf_times(gf_times(total, x) ^ memory.take(at), x) ^ memory.take(at)
        total = gf_times(gf_times(total, x) ^ memory.take(at), x) ^ memory.take(at)
        terms -= 4
        if not terms:
            return total
