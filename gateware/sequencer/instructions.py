"""The sequencer's instruction set: 16-bit words, one accumulator."""

from enum import IntEnum

from amaranth.lib import data

__all__: list[str] = []

WORD_BITS = 16
VARIABLES = 256
#: With several lanes, this many more follow them for each.
LANE_VARIABLES, MOST_LANES = 32, 8
IMMEDIATES = range(-256, 256)
PROGRAM_BITS = 12
GF_POLYNOMIAL = 0x11D


class Op(IntEnum):
    """What becomes of the accumulator, `a`, and the operand, `v`."""

    LOAD = 0  # with `Mode.UPDATE`, v + 1
    AND = 1
    XOR = 2
    OR = 3
    ADD = 4
    SUBTRACT = 5  # v - a
    TIMES = 6  # their low bytes, in GF(256)
    STORE = 7
    # v >> 1. With `Mode.UPDATE` the bit that the last SHIFT dropped enters at the top, and with
    # `Mode.IMMEDIATE` it counts the ones in a instead.
    SHIFT = 8
    RETURN = 9  # go to v; or, with `Mode.UPDATE`, put in it where the last CALL returns to
    CALL = 10  # a jump, after which `a` is the last argument
    JUMP = 11
    IF_ZERO = 12
    IF_NOT_ZERO = 13
    IF_NEGATIVE = 14
    IF_NOT_NEGATIVE = 15


class Mode(IntEnum):
    """Where the operand is. In the last four a variable holds its address."""

    IMMEDIATE = 0
    PORT = 1
    VARIABLE = 2
    UPDATE = 3  # a variable, which takes the result too
    MEMORY = 4
    NEXT_MEMORY = 5  # this and the rest add one to the address afterwards
    NEXT_LANE_MEMORY = 6
    NEXT_ROM = 7


#: An immediate is `index` and `per_lane` together, signed. A jump's target is all below `op`.
INSTRUCTION = data.StructLayout({"index": 8, "per_lane": 1, "mode": 3, "op": 4})
