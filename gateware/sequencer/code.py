"""A program between the compiler and the linker."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .instructions import Mode, Op
from .language import Variable

__all__: list[str] = []


class Label:
    """A place in the program."""

    address = 0


class Operand(NamedTuple):
    mode: Mode
    place: int | Variable


class Instruction(NamedTuple):
    op: Op
    operand: Operand | Label


Code = list[Instruction | Label]


@dataclass(eq=False)
class Routine:
    """A function, compiled. `frame` holds its return address, arguments, locals and temporaries.

    `code` begins with `entry`, where the last argument is in the accumulator.
    """

    name: str
    frame: list[Variable]
    entry: Label = field(default_factory=Label)
    code: Code = field(default_factory=list)
    callees: list["Routine"] = field(default_factory=list)


def variable_of(line: Instruction | Label) -> Variable | None:
    match line:
        case Instruction(_, Operand(_, Variable() as variable)):
            return variable
    return None
