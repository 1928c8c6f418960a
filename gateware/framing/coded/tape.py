"""Each lane's latest bits, kept until a block is complete."""

from amaranth import Array, Cat, Value

from ...coding.reed_solomon import ReedSolomon
from ...sequencer import Sequencer
from ...sequencer.language import (
    gf_over,
    gf_times,
    lane_memory,
    lane_variable,
    memory,
    table,
    variable,
)
from ...sequencer.routines import index_of
from .bit_queue import BitQueue

__all__: list[str] = []

_BITS = 4096  # twice the longest block
#: By confidence, roughly the chance that a bit is wrong. A byte's doubt is the sum for its bits.
_DOUBTS = (31, 20, 13, 9, 6, 4, 2, 0)
_DOUBT, _LEVEL, _BIT = 0x1F, 0x20, 0x40  # the fields of an entry
_MOST_WEIGHED = 120


class Tape:
    """Routines that `record` bits, and read them back as bytes into the Reed-Solomon block.

    `position` counts the lane's bits, and wraps.
    """

    def __init__(
        self, sequencer: Sequencer, queue: BitQueue, code: ReedSolomon, *, lanes: int
    ) -> None:
        sequencer.use_lanes(lanes, size=_BITS)
        self._code = code
        self.entry = Cat(Value.cast(Array(_DOUBTS)[queue.sureness]), queue.level, queue.bit)
        self.position = lane_variable()
        self.weights = sequencer.allocate(_MOST_WEIGHED)
        self._doubts = table(_DOUBTS)
        self._at, self._field, self._inversion = variable(), variable(), variable()

    def seek_bits(self, position: int) -> None:
        """From `position`, read what HDLC would: after NRZI, and lowest bit first."""
        self._at = position
        self._field = _BIT
        self._inversion = 0

    def seek_levels(self, position: int, inversion: int) -> None:
        """From `position`, read the channel's levels, top bit first, with `inversion` undone."""
        self._at = position
        self._field = _LEVEL
        self._inversion = inversion

    def read(self, first: int, count: int) -> None:
        """Read `count` bytes and their doubts into the block, from its byte `first`."""
        start = 1
        step = 2
        if self._field == _LEVEL:
            start = 0x80
            step = gf_over(2)
        for index in range(first, first + count):
            byte = self._inversion
            weight = start
            doubt = 0
            for _ in range(8):
                entry = lane_memory.take(self._at)
                doubt += entry & _DOUBT
                if entry & self._field:
                    byte ^= weight
                weight = gf_times(weight, step)
            memory[self._code.block + index] = byte
            memory[self._code.doubts + index] = doubt

    def weigh(self, bits: int) -> None:
        """For each of the `bits` just read, put in `weights` what it costs to overrule: 1 to 8."""
        at = self._at - bits
        target = self.weights
        for _ in range(bits):
            confidence = index_of(lane_memory.take(at) & _DOUBT, self._doubts, len(_DOUBTS))
            memory.put(target, confidence + 1)

    def cost(self, index: int, flips: int) -> int:
        """The `weights` of the bits that `flips` changes in byte `index`, read top bit first."""
        at = (index << 3) + self.weights
        total = 0
        while flips & 0xFF:
            if flips & 0x80:
                total += memory[at]
            at += 1
            flips += flips
        return total
