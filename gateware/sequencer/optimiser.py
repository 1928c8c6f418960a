"""Makes a program shorter and quicker, since every 256 words take a block RAM."""

from collections import Counter
from collections.abc import Iterator, Sequence

from .code import Code, Instruction, Label, Operand, Routine, variable_of
from .instructions import Mode, Op
from .language import Variable

__all__: list[str] = []

_ACCUMULATOR = Variable()
_ENDS = (Op.JUMP, Op.RETURN)


def optimised(routines: Sequence[Routine]) -> Code:
    """The code of all the routines, the first of them first."""
    by_entry = {routine.entry: routine for routine in routines}
    calls = Counter(
        line.operand
        for routine in routines
        for line in routine.code
        if isinstance(line, Instruction) and line.op == Op.CALL
    )

    def expanded(code: Code) -> Iterator[Instruction | Label]:
        """With each routine that is called only once put in the place of its call."""
        for line in code:
            if isinstance(line, Instruction) and line.op == Op.CALL and calls[line.operand] == 1:
                assert isinstance(line.operand, Label)
                after = Label()
                body = by_entry[line.operand].code[1:]
                yield from expanded([_jump_for_return(each, after) for each in body])
                yield after
            else:
                yield line

    # The arguments of a routine that is really called are read where its caller cannot see.
    inlined = {each for routine in routines if calls[routine.entry] == 1 for each in routine.frame}
    program: Code = []
    for routine in routines:
        if calls[routine.entry] != 1:
            code, before = list(expanded(routine.code[1:])), None
            own = inlined | {*routine.frame}
            while code != before:
                before = code
                code = _without_dead_work(_without_reloads(_straightened(code)), own)
            keep_way_back = Instruction(Op.RETURN, Operand(Mode.UPDATE, routine.frame[0]))
            program += [routine.entry, keep_way_back, *_with_increments(code)]
    return program


def _with_increments(code: Code) -> Code:
    result: Code = []
    for line in code:
        match result[-1:], line:
            case [Instruction(Op.LOAD, Operand(Mode.IMMEDIATE, 1))], Instruction(
                Op.ADD, Operand(Mode.UPDATE) as counter
            ):
                result[-1] = Instruction(Op.LOAD, counter)
            case _:
                result.append(line)
    return result


def _jump_for_return(line: Instruction | Label, target: Label) -> Instruction | Label:
    returns = isinstance(line, Instruction) and line.op == Op.RETURN
    return Instruction(Op.JUMP, target) if returns else line


def _successors(code: Code) -> list[list[int]]:
    """Where each line may lead, within its routine."""
    places = {line: at for at, line in enumerate(code) if isinstance(line, Label)}
    following = []
    for at, line in enumerate(code):
        ways = [at + 1] if at + 1 < len(code) else []
        if isinstance(line, Instruction):
            ways = [] if line.op in _ENDS else ways
            if isinstance(line.operand, Label) and line.op != Op.CALL:
                ways.append(places[line.operand])
        following.append(ways)
    return following


def _is_met(test: Op, value: int) -> bool:
    return (value < 0 if test >= Op.IF_NEGATIVE else value == 0) != bool(test & 1)


def _straightened(code: Code) -> Code:
    """Jumps go straight to where they lead, and what nothing leads to is left out."""
    # A label after each instruction lets a jump land anywhere.
    lines = [line for line in code if isinstance(line, Instruction)]
    labels: list[Label] = [Label() for _ in range(len(lines) + 1)]
    places, count = {}, 0
    for line in code:
        if isinstance(line, Label):
            places[line], labels[count] = count, line
        else:
            count += 1

    def landing(at: int, value: int | None) -> int:
        """The first real work from `at`, where the accumulator is `value` if that is known."""
        for _ in lines:
            op, operand = lines[at] if at < len(lines) else (None, None)
            if not isinstance(operand, Label) or op is None or op == Op.CALL:
                break
            if op != Op.JUMP and value is None:
                break
            at = places[operand] if op == Op.JUMP or _is_met(op, value or 0) else at + 1
        return at

    targets = {at: places[line.operand] for at, line in enumerate(lines) if line.operand in places}
    result: Code = []
    for at, line in enumerate(lines):
        result.append(labels[at])
        if at not in targets:
            result.append(line)
            continue
        value = None
        match lines[at - 1]:
            case Instruction(Op.LOAD, Operand(Mode.IMMEDIATE, int(loaded))):
                value = None if at in targets.values() else loaded
        target = landing(targets[at], value)
        skips_a_jump = at + 1 in targets and lines[at + 1].op == Op.JUMP and target == at + 2
        if skips_a_jump and line.op != Op.JUMP and landing(at + 1, None) != target:
            # That leaves the old jump out of reach, and the next round drops this one.
            result.append(Instruction(Op(line.op ^ 1), labels[targets[at + 1]]))
            result.append(Instruction(Op.JUMP, labels[target]))
        elif target != at + 1:
            result.append(Instruction(line.op, labels[target]))
    result.append(labels[-1])

    following, reached, pending = _successors(result), {0}, [0]
    while pending:
        new = set(following[pending.pop()]) - reached
        reached |= new
        pending += new
    kept = [line for at, line in enumerate(result) if at in reached]
    wanted = {line.operand for line in kept if isinstance(line, Instruction)}
    return [line for line in kept if isinstance(line, Instruction) or line in wanted]


def _after(line: Instruction | Label, held: frozenset[Operand]) -> frozenset[Operand]:
    """The operands that equal the accumulator after `line`, given those that did before."""
    if isinstance(line, Label) or line.op >= Op.JUMP:
        return held
    held = (
        held
        if line.op == Op.STORE or (line.op == Op.LOAD and line.operand in held)
        else frozenset()
    )
    if isinstance(line.operand, Label):
        return held
    plain = Operand(Mode.VARIABLE, line.operand.place)
    if line.operand.mode == Mode.UPDATE:
        return held | {plain}
    if line.op == Op.LOAD and line.operand.mode in (Mode.IMMEDIATE, Mode.VARIABLE):
        return held | {line.operand}
    return held - {plain} if line.operand.mode > Mode.MEMORY else held


def _without_reloads(code: Code) -> Code:
    following, pending = _successors(code), [0]
    held: dict[int, frozenset[Operand]] = {0: frozenset()}
    while pending:
        at = pending.pop()
        after = _after(code[at], held[at])
        for way in following[at]:
            if held.get(way) != (common := held.get(way, after) & after):
                held[way] = common
                pending.append(way)
    return [
        line
        for at, line in enumerate(code)
        if isinstance(line, Label) or line.op != Op.LOAD or line.operand not in held.get(at, ())
    ]


def _without_dead_work(code: Code, own: set[Variable]) -> Code:
    """Loads that nothing uses are left out, and such stores to the routine's `own` variables."""
    following = _successors(code)
    live: list[frozenset[Variable]] = [frozenset()] * len(code)

    def live_after(at: int) -> frozenset[Variable]:
        return frozenset().union(*(live[way] for way in following[at]))

    changed = True
    while changed:
        changed = False
        for at in reversed(range(len(code))):
            line, before = code[at], live_after(at)
            if isinstance(line, Instruction):
                if line.op == Op.LOAD:
                    before -= {_ACCUMULATOR}
                elif line.op != Op.JUMP:
                    before |= {_ACCUMULATOR}
                if variable := variable_of(line):
                    before = before - {variable} if _only_stores(line) else before | {variable}
            changed, live[at] = changed or before != live[at], before

    def is_dead(at: int, line: Instruction | Label) -> bool:
        match line:
            case Instruction(Op.LOAD, Operand(Mode.IMMEDIATE | Mode.VARIABLE)):
                return _ACCUMULATOR not in live_after(at)
        variable = variable_of(line)
        return _only_stores(line) and variable in own and variable not in live_after(at)

    return [line for at, line in enumerate(code) if not is_dead(at, line)]


def _only_stores(line: Instruction | Label) -> bool:
    match line:
        case Instruction(Op.STORE, Operand(Mode.UPDATE)):
            return True
    return False
