"""Mending IL2P's header, whose two check bytes alone would mend only one byte."""

from ...coding.reed_solomon import FAILED, ReedSolomon
from ...sequencer import Sequencer
from ...sequencer.language import count_ones, gf_over, gf_times, memory, variable
from ...sequencer.routines import copy
from ..coded.tape import Tape
from .format import FIRST_ROOT, HEADER, HEADER_PARITY

__all__: list[str] = []

BYTES = HEADER + HEADER_PARITY
_HEAVIEST_WEAK_BIT = 6
_GOOD_ENOUGH = 4  # no rival is likely to cost less
_DEAREST = 0x7FFF


class HeaderSearch:
    """Chase's method: flip the `flips` weakest bits in every way, and mend one byte after each.

    The header that costs least to believe, by the weights of the bits that it overrules, wins.
    `changed` counts the bytes that it changed, and `weak` the weak bits that there were.
    """

    def __init__(self, sequencer: Sequencer, code: ReedSolomon, tape: Tape, *, flips: int) -> None:
        self._code, self._tape, self._flips = code, tape, flips
        self._heard, self._best = sequencer.allocate(BYTES), sequencer.allocate(BYTES)
        self._weakest = sequencer.allocate(2 * flips + 1)  # the byte and the bit of each
        self.changed, self.weak, self._cost = variable(), variable(), variable()

    def mend(self) -> int:
        """Mend the header just read into the block. Returns the cost, or `FAILED`."""
        self._code.choose(BYTES, HEADER_PARITY, FIRST_ROOT)
        self.changed = self.weak = 0
        if not self._code.syndrome(1) and not self._code.syndrome(2):
            return 0
        copy(self._code.block, self._heard, BYTES)
        self._tape.weigh(8 * BYTES)
        patterns = self._list_weakest()
        self._cost = _DEAREST
        tried = 0
        while True:
            self._try()
            tried += 1
            if tried == patterns or self._cost <= _GOOD_ENOUGH:
                break
            # In Gray's order each pattern is one flip from the last.
            at = (count_ones(tried ^ tried - 1) << 1) + (self._weakest - 2)
            byte = self._code.block + memory.take(at)
            memory[byte] ^= memory[at]
        if self._cost == _DEAREST:
            return FAILED
        copy(self._best, self._code.block, BYTES)
        return self._cost

    def _list_weakest(self) -> int:
        """Returns how many patterns they make."""
        listed = self._weakest
        patterns = 1
        for weight in range(1, _HEAVIEST_WEAK_BIT + 1):
            at = self._tape.weights
            for index in range(BYTES):
                bit = 0x80
                while bit:
                    if memory.take(at) == weight:
                        self.weak += 1
                        if self.weak <= self._flips:
                            memory.put(listed, index)
                            memory.put(listed, bit)
                            patterns += patterns
                    bit >>= 1
        return patterns

    def _try(self) -> None:
        """One wrong byte makes the second syndrome the first times that byte's locator."""
        error = self._code.syndrome(1)
        located = self._code.syndrome(2)
        at = self._code.block + BYTES - 1
        while located != error:
            if at == self._code.block:
                return
            at -= 1
            located = gf_times(located, gf_over(2))
        memory[at] ^= error
        cost = changed = 0
        for index in range(BYTES):
            flips = memory[self._code.block + index] ^ memory[self._heard + index]
            if flips:
                cost += self._tape.cost(index, flips)
                changed += 1
        if cost < self._cost:
            self._cost = cost
            self.changed = changed
            copy(self._code.block, self._best, BYTES)
        memory[at] ^= error
