"""Compiled routines to the contents of the machine's two memories."""

from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

from amaranth import Value
from amaranth.hdl._ast import Slice

from .code import Code, Instruction, Label, Operand, Routine, variable_of
from .instructions import (
    IMMEDIATES,
    INSTRUCTION,
    LANE_VARIABLES,
    PROGRAM_BITS,
    VARIABLES,
    WORD_BITS,
    Mode,
    Op,
)
from .language import ProgramError, Table, Variable
from .optimiser import optimised

__all__: list[str] = []

_MASK = 2**WORD_BITS - 1


Use = Enum("Use", "READ WRITE PULSE RECEIVE SEND")


class Port(NamedTuple):
    """An Amaranth value or stream, and what the program does with it."""

    use: Use
    target: Any


class Image(NamedTuple):
    """What the two memories hold at power-up, and the ports in the order of their numbers."""

    program: list[int]
    variables: list[int]
    ports: list[Port]


def _identity(target: Any) -> object:
    """Each mention of a field makes a new slice, and values cannot be compared."""
    if isinstance(target, Slice):
        return _identity(target.value), target.start, target.stop
    return id(target)


class Linker:
    """Hands out constants, tables and ports while routines are compiled, and then lays all out."""

    def __init__(self) -> None:
        self.routines: dict[Callable[..., Any], Routine] = {}
        self._constants: dict[int, Variable] = {}
        self._tables: dict[Table, int] = {}
        self._ports: dict[tuple[Use, object], Port] = {}

    def constant(self, value: int) -> Operand:
        signed = (value + 2 ** (WORD_BITS - 1) & _MASK) - 2 ** (WORD_BITS - 1)
        if signed in IMMEDIATES:
            return Operand(Mode.IMMEDIATE, signed)
        return Operand(Mode.VARIABLE, self.holding(value))

    def holding(self, value: int) -> Variable:
        """A variable that is always `value`."""
        return self._constants.setdefault(value & _MASK, Variable(value & _MASK))

    def address_of(self, table: Table) -> int:
        """Tables follow the first instruction, where their addresses are small."""
        return self._tables.setdefault(table, 1 + sum(len(each.words) for each in self._tables))

    def port(self, use: Use, target: Any) -> Operand:
        target = target if use in (Use.RECEIVE, Use.SEND) else Value.cast(target)
        key = use, _identity(target)
        self._ports.setdefault(key, Port(use, target))
        return Operand(Mode.PORT, list(self._ports).index(key))

    def link(self, main: Routine, *, lanes: int) -> Image:
        _check_calls(main, ())
        body = optimised(list(self.routines.values()))
        fixed = {*self._constants.values()}
        fixed |= {each for routine in self.routines.values() for each in routine.frame}
        lasting = [
            each for each in dict.fromkeys(map(variable_of, body)) if each and each not in fixed
        ]
        shared = [each for each in lasting if not each.lane_init]

        start = Label()
        code: Code = [start]
        for init in sorted({each.init for each in shared}):
            code.append(Instruction(Op.LOAD, self.constant(init)))
            code += [
                Instruction(Op.STORE, Operand(Mode.UPDATE, each))
                for each in shared
                if each.init == init
            ]
        code += body  # `main` is the first
        tables = [word & _MASK for table in self._tables for word in table.words]
        address = 1 + len(tables)
        for line in code:
            if isinstance(line, Label):
                line.address = address
            else:
                address += 1
        if address > 2**PROGRAM_BITS:
            raise ProgramError(f"{address} words of program are more than {2**PROGRAM_BITS}")

        variables = self._place(main, shared, [each for each in lasting if each.lane_init], lanes)
        instructions = [_encode(line) for line in code if isinstance(line, Instruction)]
        program = [_encode(Instruction(Op.JUMP, start)), *tables, *instructions]
        return Image(program, variables, list(self._ports.values()))

    def _place(
        self, main: Routine, shared: list[Variable], per_lane: list[Variable], lanes: int
    ) -> list[int]:
        contents = [0] * VARIABLES
        lasting = [*self._constants.values(), *shared]
        if lanes == 1:
            lasting += per_lane
        elif len(per_lane) > LANE_VARIABLES:
            raise ProgramError(f"{len(per_lane)} lane variables are more than {LANE_VARIABLES}")
        else:
            for index, each in enumerate(per_lane):
                each.address = VARIABLES + index
            for lane in range(lanes):
                words = [each.first_value(lane) & _MASK for each in per_lane]
                contents += words + [0] * (LANE_VARIABLES - len(words))

        # Routines that are never under way together share their frames.
        bases: dict[Routine, int] = {}

        def stack(routine: Routine, base: int) -> None:
            if base > bases.get(routine, -1):
                bases[routine] = base
                for callee in routine.callees:
                    stack(callee, base + len(routine.frame))

        stack(main, len(lasting))
        needed = max(base + len(routine.frame) for routine, base in bases.items())
        if needed > VARIABLES:
            raise ProgramError(f"{needed} variables and large constants are more than {VARIABLES}")
        for address, each in enumerate(lasting):
            each.address, contents[address] = address, each.first_value(0) & _MASK
        for routine, base in bases.items():
            for address, each in enumerate(routine.frame, base):
                each.address = address
        return contents


def _check_calls(routine: Routine, callers: tuple[Routine, ...]) -> None:
    if routine in callers:
        raise ProgramError(f"{routine.name} calls itself")
    for callee in set(routine.callees):
        _check_calls(callee, (*callers, routine))


def _encode(instruction: Instruction) -> int:
    op, operand = instruction
    if isinstance(operand, Label):
        return op << PROGRAM_BITS | operand.address
    mode, place = operand
    number = place.address if isinstance(place, Variable) else place
    fields = {"op": op, "mode": mode, "per_lane": number >> 8 & 1, "index": number & 0xFF}
    return INSTRUCTION.const({name: int(value) for name, value in fields.items()}).as_bits()
