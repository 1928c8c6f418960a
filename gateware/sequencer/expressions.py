"""The half of the compiler that turns expressions and conditions into instructions."""

import ast
import builtins
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from amaranth import Value
from amaranth.hdl import ValueCastable

from . import language
from .code import Instruction, Label, Operand, Routine, variable_of
from .instructions import Mode, Op
from .language import ProgramError, Space, Table, Variable
from .linker import Linker, Use

__all__: list[str] = []

#: What `ExpressionCompiler.known` gives for anything that must wait until the program runs.
UNKNOWN: Any = object()
_COMMUTING = {ast.Add: Op.ADD, ast.BitAnd: Op.AND, ast.BitOr: Op.OR, ast.BitXor: Op.XOR}
_WORKED_OUT_AT_ONCE = (len, ord, language.gf_over)
_NOTHING = Operand(Mode.IMMEDIATE, 0)


class ExpressionCompiler(ABC):
    """Appends to `routine`. `names` says what each name in its source stands for."""

    def __init__(self, linker: Linker, routine: Routine, names: dict[str, Any]) -> None:
        self.linker, self.routine, self.names = linker, routine, names
        self._temporaries: list[Variable] = []
        self._temporaries_in_use = 0

    @abstractmethod
    def call(self, function: Callable[..., Any], arguments: list[ast.expr]) -> None: ...

    def emit(self, op: Op, operand: Operand | Label) -> None:
        self.routine.code.append(Instruction(op, operand))

    def mark(self, label: Label) -> None:
        self.routine.code.append(label)

    def local(self) -> Variable:
        self.routine.frame.append(Variable())
        return self.routine.frame[-1]

    def free_temporaries(self) -> None:
        self._temporaries_in_use = 0

    def _spilled(self, node: ast.expr) -> Variable:
        """A temporary that holds `node`."""
        self.load(node)
        if self._temporaries_in_use == len(self._temporaries):
            self._temporaries.append(self.local())
        temporary = self._temporaries[self._temporaries_in_use]
        self._temporaries_in_use += 1
        self.emit(Op.STORE, Operand(Mode.UPDATE, temporary))
        return temporary

    def known(self, node: ast.expr) -> Any:
        """The Python object that `node` stands for, or `UNKNOWN`."""
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                if name not in self.names and not hasattr(builtins, name):
                    raise ProgramError(f"{name} is not defined")
                return self.names.get(name, getattr(builtins, name, None))
            case ast.Attribute(owner, name):
                return getattr(self.known(owner), name)
            case ast.Call(function) if self.known(function) not in _WORKED_OUT_AT_ONCE:
                return UNKNOWN
            case ast.BoolOp(kind, [first, *_]) if isinstance(fixed := self.known(first), int):
                if bool(fixed) == isinstance(kind, ast.Or):
                    return fixed
        parts = [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
        for value in map(self.known, parts):
            if value is UNKNOWN or isinstance(
                value, Variable | Value | ValueCastable | Space | Table
            ):
                return UNKNOWN
        expression = ast.fix_missing_locations(ast.Expression(node))
        return eval(compile(expression, self.routine.name, "eval"), dict(self.names))

    def _simple(self, node: ast.expr) -> Operand | None:
        """`node` as an operand, if that takes no instructions."""
        match thing := self.known(node):
            case int():
                return self.linker.constant(thing)
            case Table():
                return self.linker.constant(self.linker.address_of(thing))
            case Variable():
                return Operand(Mode.VARIABLE, thing)
            case Value() | ValueCastable():
                return self.linker.port(Use.READ, thing)
            case _ if thing is not UNKNOWN:
                raise ProgramError(f"{ast.unparse(node)} is not a number")
        match node:
            case ast.Call(function, [source]) if self.known(function) is language.receive:
                return self.linker.port(Use.RECEIVE, self.known(source))
            case ast.Call(ast.Attribute(space, "take"), [address]) if self.is_space(space):
                return Operand(self.known(space).stepping, self.variable(address))
            case ast.Subscript(space, address) if self.is_space(space) and self.known(space).still:
                place = self.known(address)
                if isinstance(place, int | Variable):
                    pointer = self.linker.holding(place) if isinstance(place, int) else place
                    return Operand(self.known(space).still, pointer)
        return None

    def is_space(self, node: ast.expr) -> bool:
        return isinstance(self.known(node), Space)

    def variable(self, node: ast.expr) -> Variable:
        if not isinstance(thing := self.known(node), Variable):
            raise ProgramError(f"{ast.unparse(node)} must be a variable")
        return thing

    def operand(self, node: ast.expr) -> Operand:
        """`node` as an operand, to be used once. Making it may change the accumulator."""
        if simple := self._simple(node):
            return simple
        if not isinstance(node, ast.Subscript):
            return Operand(Mode.VARIABLE, self._spilled(node))
        match space := self.known(node.value):
            case Table():
                address = ast.BinOp(node.slice, ast.Add(), node.value)
                return Operand(Mode.NEXT_ROM, self._spilled(address))
            case Space():
                return Operand(space.still or space.stepping, self._spilled(node.slice))
        raise ProgramError(f"{ast.unparse(node.value)} is neither memory nor a table")

    def commuting(self, node: ast.expr) -> tuple[Op, ast.expr, ast.expr] | None:
        """The instruction and operands of `node`, if their order makes no difference."""
        match node:
            case ast.BinOp(left, sign, right) if type(sign) in _COMMUTING:
                return _COMMUTING[type(sign)], left, right
            case ast.BinOp(left, ast.Sub(), right) if isinstance(self.known(right), int):
                return Op.ADD, left, ast.Constant(-self.known(right))
            case ast.Call(function, [left, right]) if self.known(function) is language.gf_times:
                return Op.TIMES, left, right
        return None

    def load(self, node: ast.expr) -> None:
        """Put `node` in the accumulator."""
        if self._simple(node) or isinstance(node, ast.Subscript):
            self.emit(Op.LOAD, self.operand(node))
        elif parts := self.commuting(node):
            self._combine(*parts)
        else:
            self._load_other(node)

    def _combine(self, op: Op, first: ast.expr, second: ast.expr) -> None:
        # What has just been stored need not be loaded, so it goes first.
        simple, latest = self._simple(second), variable_of(self.routine.code[-1])
        if self._simple(first) and (not simple or simple == Operand(Mode.VARIABLE, latest or 0)):
            first, second = second, first
        operand = self.operand(second)
        self.load(first)
        if operand != _NOTHING or op in (Op.AND, Op.TIMES):
            self.emit(op, operand)

    def _load_other(self, node: ast.expr) -> None:
        match node:
            case ast.BinOp(left, ast.Sub(), right):
                operand = self.operand(left)
                self.load(right)
                self.emit(Op.SUBTRACT, operand)
            case ast.UnaryOp(ast.USub() | ast.Invert() as sign, inner):
                self.load(inner)
                self.emit(Op.SUBTRACT, self.linker.constant(-isinstance(sign, ast.Invert)))
            case ast.BinOp(left, ast.RShift(), right) if self.known(right) == 1:
                self.emit(Op.SHIFT, Operand(Mode.VARIABLE, self._in_variable(left)))
            case ast.BinOp(left, ast.LShift() | ast.RShift() as sign, right):
                self._shift(left, self.known(right), up=isinstance(sign, ast.LShift))
            case ast.Call(function, [word]) if self.known(function) is language.count_ones:
                self.load(word)
                self.emit(Op.SHIFT, _NOTHING)
            case ast.Call(function, arguments, []):
                self.call(self.known(function), arguments)
            case _:
                raise ProgramError(f"{ast.unparse(node)} is outside the language")

    def _in_variable(self, node: ast.expr) -> Variable:
        thing = self.known(node)
        return thing if isinstance(thing, Variable) else self._spilled(node)

    def _shift(self, node: ast.expr, places: Any, *, up: bool) -> None:
        if not isinstance(places, int):
            raise ProgramError("a shift must be by a constant")
        word = Operand(Mode.UPDATE, self._spilled(node))
        for _ in range(places):
            self.emit(Op.ADD if up else Op.SHIFT, word)
        if not up:
            self.emit(Op.AND, self.linker.constant(0xFFFF >> places))

    def branch(self, node: ast.expr, target: Label, *, when: bool) -> None:
        """Go to `target` if the truth of `node` is `when`."""
        if isinstance(fixed := self.known(node), int | None):
            if bool(fixed) == when:
                self.emit(Op.JUMP, target)
            return
        match node:
            case ast.UnaryOp(ast.Not(), inner):
                self.branch(inner, target, when=not when)
            case ast.BoolOp(kind, [*earlier, last]):
                decides = isinstance(kind, ast.Or)
                past = target if decides == when else Label()
                for part in earlier:
                    self.branch(part, past, when=decides)
                self.branch(last, target, when=when)
                if past is not target:
                    self.mark(past)
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as test], [right]):
                difference = ast.BinOp(left, ast.BitXor(), right)
                self.branch(difference, target, when=when == isinstance(test, ast.NotEq))
            case ast.Compare(left, [ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as test], [right]):
                if isinstance(test, ast.Gt | ast.LtE):
                    left, right = right, left
                negative = isinstance(test, ast.Lt | ast.Gt)
                self.load(ast.BinOp(left, ast.Sub(), right))
                self.emit(Op.IF_NEGATIVE if negative == when else Op.IF_NOT_NEGATIVE, target)
            case _:
                self.load(node)
                self.emit(Op.IF_NOT_ZERO if when else Op.IF_ZERO, target)
