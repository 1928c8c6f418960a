"""Python functions to the sequencer's instructions. `language` says what they may hold."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from amaranth import Value
from amaranth.hdl import ValueCastable

from . import language
from .code import Label, Operand, Routine
from .expressions import UNKNOWN, ExpressionCompiler
from .instructions import Mode, Op
from .language import ProgramError, Variable
from .linker import Image, Linker, Use

__all__: list[str] = []


def compile_program(main: Callable[[], None], *, lanes: int = 1) -> Image:
    """`main`, which must never return, with all that it calls."""
    linker = Linker()
    return linker.link(_routine_for(linker, main), lanes=lanes)


def _routine_for(linker: Linker, function: Callable[..., Any]) -> Routine:
    if function in linker.routines:
        return linker.routines[function]
    if not inspect.isfunction(inspect.unwrap(getattr(function, "__func__", function))):
        raise ProgramError(f"{function!r} is not a function written in Python")
    lines, first_line = inspect.getsourcelines(function)
    (definition,) = ast.parse(textwrap.dedent("".join(lines))).body
    assert isinstance(definition, ast.FunctionDef)
    names = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
    if inspect.ismethod(function):
        names[definition.args.args[0].arg] = function.__self__
    parameters = {name: Variable() for name in inspect.signature(function).parameters}
    routine = Routine(function.__qualname__, frame=[Variable(), *parameters.values()])
    linker.routines[function] = routine
    compiler = _FunctionCompiler(linker, routine, names | parameters, assigned=set(parameters))
    try:
        compiler.function(definition.body[ast.get_docstring(definition) is not None :])
    except (ProgramError, AttributeError) as error:
        line = first_line + compiler.line - 1
        raise ProgramError(f"{routine.name}, line {line}: {error}") from None
    return routine


class _Loop(NamedTuple):
    again: Label
    out: Label


class _FunctionCompiler(ExpressionCompiler):
    def __init__(
        self, linker: Linker, routine: Routine, names: dict[str, Any], *, assigned: set[str]
    ) -> None:
        super().__init__(linker, routine, names)
        self.line = 1
        self._assigned = assigned
        self._loops: list[_Loop] = []
        self._way_back = Operand(Mode.VARIABLE, routine.frame[0])
        self._exit = Label()

    def function(self, body: Sequence[ast.stmt]) -> None:
        self.mark(self.routine.entry)
        if len(self.routine.frame) > 1:
            self._store(self.routine.frame[-1])
        self._block(body)
        self.mark(self._exit)
        self.emit(Op.RETURN, self._way_back)

    def call(self, function: Callable[..., Any], arguments: list[ast.expr]) -> None:
        callee = _routine_for(self.linker, function)
        self.routine.callees.append(callee)
        if len(arguments) != len(inspect.signature(function).parameters):
            raise ProgramError(f"{callee.name} needs each of its arguments, by position")
        for place, argument in enumerate(arguments):
            calls = len(self.routine.callees)
            self.load(argument)
            # Another routine's frame may lie over the arguments stored so far.
            if place and len(self.routine.callees) != calls:
                raise ProgramError("only the first argument may hold a call")
            if place + 1 < len(arguments):
                self._store(callee.frame[1 + place])
        self.emit(Op.CALL, callee.entry)

    def _store(self, variable: Variable) -> None:
        self.emit(Op.STORE, Operand(Mode.UPDATE, variable))

    def _go(self, label: Label) -> None:
        self.emit(Op.JUMP, label)

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            self.line = getattr(statement, "lineno", self.line)
            self.free_temporaries()
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign([target, *others], value):
                self._assign(target, value)
                for other in others:
                    self.emit(Op.STORE, self._destination(other, plain=True))
            case ast.AugAssign(target, sign, value):
                self._assign(target, ast.BinOp(target, sign, value))
            case ast.If(test, body, otherwise):
                self._if(test, body, otherwise)
            case ast.While(test, body, []):
                self._while(test, body)
            case ast.For(ast.Name() as name, ast.Call(kind, bounds), body, []) if (
                self.known(kind) is range
            ):
                self._count(name, bounds, body)
            case ast.For(ast.Name(name), items, body, []) if self.known(items) is not UNKNOWN:
                for item in self.known(items):
                    self.names[name] = item
                    self._block(body)
            case ast.Break() if self._loops:
                self._go(self._loops[-1].out)
            case ast.Continue() if self._loops:
                self._go(self._loops[-1].again)
            case ast.Return(value):
                if value:
                    self.load(value)
                self._go(self._exit)
            case ast.Expr(value):
                self._act(value)
            case ast.Pass():
                pass
            case _:
                raise ProgramError("this statement is outside the language")

    def _act(self, node: ast.expr) -> None:
        match node:
            case ast.Call(function, [signal]) if self.known(function) is language.pulse:
                self.emit(Op.STORE, self.linker.port(Use.PULSE, self.known(signal)))
            case ast.Call(function, [sink, payload]) if self.known(function) is language.send:
                self.load(payload)
                self.emit(Op.STORE, self.linker.port(Use.SEND, self.known(sink)))
            case ast.Call(function, [bit, *words]) if self.known(function) is language.shift_in:
                operand = self.operand(bit)
                if operand.mode == Mode.IMMEDIATE:
                    operand = Operand(Mode.VARIABLE, self.linker.holding(self.known(bit)))
                self.emit(Op.SHIFT, operand)
                for word in words:
                    self.emit(Op.SHIFT, Operand(Mode.UPDATE, self.variable(word)))
            case ast.Call(ast.Attribute(space, "put"), [address, value]) if self.is_space(space):
                self.load(value)
                self.emit(Op.STORE, Operand(self.known(space).stepping, self.variable(address)))
            case _:
                self.load(node)

    def _destination(self, target: ast.expr, *, plain: bool = False) -> Operand:
        if isinstance(target, ast.Name) and target.id not in self._assigned:
            self._assigned.add(target.id)
            self.names[target.id] = self.local()
        if isinstance(target, ast.Subscript) and self.is_space(target.value) and not plain:
            return self.operand(target)
        if isinstance(thing := self.known(target), Value | ValueCastable):
            return self.linker.port(Use.WRITE, thing)
        return Operand(Mode.UPDATE, self.variable(target))

    def _assign(self, target: ast.expr, value: ast.expr) -> None:
        destination = self._destination(target)
        if destination.mode == Mode.UPDATE:
            # The variable may be an operand too, which saves an instruction.
            ways = []
            if parts := self.commuting(value):
                ways = [parts, (parts[0], parts[2], parts[1])]
            elif isinstance(value, ast.BinOp) and isinstance(value.op, ast.Sub):
                ways = [(Op.SUBTRACT, value.left, value.right)]
            for op, same, other in ways:
                if self.known(same) is destination.place:
                    self.load(other)
                    self.emit(op, destination)
                    return
        self.load(value)
        self.emit(Op.STORE, destination)

    def _if(self, test: ast.expr, body: list[ast.stmt], otherwise: list[ast.stmt]) -> None:
        if isinstance(fixed := self.known(test), int | None):
            self._block(body if fixed else otherwise)
            return
        skip, end = Label(), Label()
        self.branch(test, skip, when=False)
        self._block(body)
        self._go(end)
        self.mark(skip)
        self._block(otherwise)
        self.mark(end)

    def _loop_body(self, body: list[ast.stmt], top: Label) -> _Loop:
        loop = _Loop(Label(), Label())
        self.mark(top)
        self._loops.append(loop)
        self._block(body)
        self._loops.pop()
        self.free_temporaries()
        self.mark(loop.again)
        return loop

    def _while(self, test: ast.expr, body: list[ast.stmt]) -> None:
        top, check = Label(), Label()
        if self.known(test) is not True:
            self._go(check)
        loop = self._loop_body(body, top)
        self.mark(check)
        self.branch(test, top, when=True)
        self.mark(loop.out)

    def _count(self, name: ast.Name, bounds: list[ast.expr], body: list[ast.stmt]) -> None:
        """A `for` over a `range`. With `_` for its variable it counts up to 0, which is quicker."""
        if len(bounds) > 2:
            raise ProgramError("a range must go in steps of one")
        start, stop = bounds if len(bounds) == 2 else (ast.Constant(0), bounds[0])
        top, out = Label(), Label()
        span, bound = ast.BinOp(stop, ast.Sub(), start), ast.Name(f"bound at {len(self._loops)}")
        last: ast.expr = stop
        if name.id == "_":
            self._assign(bound, ast.BinOp(start, ast.Sub(), stop))
            counter, last = bound, ast.Constant(0)
        else:
            if not isinstance(self.known(stop), int):
                self._assign(bound, stop)
                last = bound
            self._assign(name, start)
            counter = name
        if not (isinstance(length := self.known(span), int) and length > 0):
            self.branch(ast.Compare(counter, [ast.GtE()], [last]), out, when=True)
        loop = self._loop_body(body, top)
        self._assign(counter, ast.BinOp(counter, ast.Add(), ast.Constant(1)))
        self.branch(ast.Compare(counter, [ast.NotEq()], [last]), top, when=True)
        self.mark(loop.out)
        self.mark(out)
