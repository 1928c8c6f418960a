"""Programs on the machine, against Python running the same source."""

import importlib.util
import random

import pytest
from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.sequencer import Sequencer
from gateware.sequencer.compiler import compile_program
from gateware.sequencer.language import (
    ProgramError,
    count_ones,
    gf_times,
    lane_memory,
    lane_variable,
    memory,
    pulse,
    receive,
    rom,
    send,
    shift_in,
    table,
    variable,
)
from tests.support import pass_through


class Bench(wiring.Component):
    """Gives `answer(word)` for each word on `i`, whose low bits choose the lane."""

    i: In(stream.Signature(16))
    o: Out(stream.Signature(16))

    def __init__(self, answer=None):
        super().__init__()
        self.wanted, self.sequencer = self.i.valid, Sequencer()
        self.sequencer.add(self)
        self.sequencer.use_lanes(4, size=4)
        self.buffer = self.sequencer.allocate(16)
        if answer:
            self.answer = answer

    def run(self):
        send(self.o, self.answer(self.i.payload))
        receive(self.i)

    def elaborate(self, platform):
        m = Module()
        m.submodules.sequencer = self.sequencer
        m.d.comb += self.sequencer.lane.eq(self.i.payload[:2])
        return m


def expression(rng, depth):
    if not depth:
        return rng.choice(
            ["a", "b", "c", str(rng.choice([0, 1, 255, 256, 65535, rng.getrandbits(16)]))]
        )
    left, right = (expression(rng, rng.randrange(depth)) for _ in range(2))
    forms = [f"({left} {sign} {right})" for sign in "+-&|^"]
    forms += [f"(({left} & 65535) {sign} {rng.randrange(10)})" for sign in ("<<", ">>")]
    return rng.choice([*forms, f"(-{left})", f"(~{left})", f"({right} - mix({left}, b))"])


def condition(rng):
    left, right = (f"({expression(rng, 1)} & {rng.choice([3, 32767])})" for _ in range(2))
    simple = f"{left} {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {right}"
    if rng.random() < 0.6:
        return rng.choice([simple, left])
    return f"{rng.choice(['', 'not '])}({simple} {rng.choice(['and', 'or'])} {condition(rng)})"


def statements(rng, depth, in_loop=False):
    for _ in range(3):
        name, kind = rng.choice("abc"), rng.randrange(7 if depth else 3)
        if kind < 2:
            yield f"{name} {rng.choice(['', '+', '-', '^'])}= {expression(rng, 3)}"
            continue
        if kind == 2:
            yield f"if {condition(rng)}:"
            yield "    " + (rng.choice(["break", "continue"]) if in_loop else f"{name} += 1")
            continue
        if kind == 3:
            yield f"n{depth} = 0"
        heads = [
            [f"while n{depth} < (a & 3):", f"    n{depth} += 1"],
            [f"for _ in range({rng.choice(['2', '(b & 3) - 1'])}):"],
            [f"for i{depth} in range(c & 1, {rng.choice(['2', 'b & 3'])}):", f"    a += i{depth}"],
            [f"if {condition(rng)}:", "    c ^= 9", "else:"],
        ]
        yield from heads[kind - 3]
        yield from (f"    {line}" for line in statements(rng, depth - 1, in_loop or kind < 6))


@pytest.mark.parametrize("seed", range(6))
def test_random_programs_give_what_python_gives(seed, tmp_path):
    rng = random.Random(seed)
    once = [*statements(rng, 1), f"if {condition(rng)}:", "    return 0", "return c & 1"]
    body = ["b = a ^ 12345", "c = 7", *statements(rng, 2), "if once(a, b, c):", "    c += 3"]
    body += [*statements(rng, 2), "return a ^ b + c"]
    path = tmp_path / "program.py"
    path.write_text(
        "def mix(x, y):\n    z = x + x\n    return z ^ y\n\n"
        + "\n    ".join(["def once(a, b, c):", *once])
        + "\n\n"
        + "\n    ".join(["def answer(a):", *body])
    )
    spec = importlib.util.spec_from_file_location("program", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    words = [rng.getrandbits(16) for _ in range(4)]
    got = pass_through(Bench(module.answer), words, clocks=2500)
    assert got == [module.answer(word) & 0xFFFF for word in words]


def test_field_products_and_counts():
    def answer(word):
        return gf_times(word, word >> 8) | count_ones(word) << 8

    assert pass_through(Bench(answer), [0x0280, 0x8E02, 0xFF00, 0xFFFF], clocks=250) == [
        0x021D,
        0x0501,
        0x0800,
        0x10E2,
    ]


def test_tables_memory_and_lasting_variables():
    class Summer(Bench):
        squares, total = table([0, 1000, 4000, 9000]), variable(300)
        high, low = variable(), variable()

        def answer(self, word):
            at = self.buffer
            source = self.squares
            for _ in range(4):
                memory.put(at, rom.take(source))
            memory[self.buffer + word] += 1
            self.total += self.squares[word] + memory[self.buffer + 1]
            shift_in(word, self.high, self.low)
            return self.total + self.high

    assert pass_through(Summer(), [1, 2], clocks=250) == [1533 + 0x8000, 5765 + 0x4000]


def test_each_lane_has_its_own_variables_and_its_own_ring():
    class Delay(Bench):
        place = lane_variable(lambda lane: 3 * lane)

        def answer(self, word):
            lane_memory.put(self.place, word)
            return lane_memory[self.place + 2] << 8 | self.place

    got = pass_through(Delay(), [0x10, 0x21, 0x30, 0x41, 0x50], clocks=300)
    assert [got[2:], got[0] & 0xFF, got[1] & 0xFF] == [[0x1002, 0x2105, 0x3003], 1, 4]


def test_registers_and_pulses():
    class Counter(Bench):
        step, limit, count = Signal(), Signal(4), Signal(8)

        def answer(self, word):
            self.limit = word
            for _ in range(self.limit):
                pulse(self.step)
            return self.count

        def elaborate(self, platform):
            m = super().elaborate(platform)
            m.d.sync += self.count.eq(self.count + self.step)
            return m

    assert pass_through(Counter(), [0x13, 0, 2], clocks=150) == [3, 3, 5]


def divides():
    return memory[0] // 3


def recurses():
    recurses()


def nests():
    return pair(1, pair(2, 3))


def pair(a, b):
    return a + b


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (divides, r"divides, line \d+: memory\[0\] // 3 is outside"),
        (recurses, "calls itself"),
        (nests, "only the first argument"),
    ],
)
def test_what_cannot_be_compiled_is_named(function, message):
    with pytest.raises(ProgramError, match=message):
        compile_program(function)
