"""Seeded designs that use every construct of Amaranth, in words both narrow and very wide."""

import operator
import random

from amaranth import Array, Cat, Const, EnableInserter, Module, Mux, ResetInserter, Shape, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

WIDTHS = (1, 1, 2, 3, 5, 8, 16, 31, 32, 33, 63, 64, 65, 130)
INPUT_WIDTHS = (1, 1, 1, 2, 4, 16, 63)
UNARY = (
    *(operator.neg, operator.invert, abs),
    *map(operator.methodcaller, ("any", "all", "xor", "bool", "as_signed", "as_unsigned")),
)
BINARY = (
    *(operator.add, operator.sub, operator.and_, operator.or_, operator.xor),
    *(operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
)


class RandomDesign(wiring.Component):
    """`modules` submodules, each in one of `domains`. Each output shows some of the signals."""

    def __init__(self, seed, *, modules=4, domains=("sync",)):
        self.seed, self.modules, self.domains = seed, modules, domains
        inputs = {f"i{n}": In(width) for n, width in enumerate(INPUT_WIDTHS)}
        outputs = {f"o{n}": Out(63) for n in range(24)}
        super().__init__({**inputs, **outputs})
        self.inputs = {name: getattr(self, name) for name in inputs}
        self.outputs = {name: getattr(self, name) for name in outputs}

    def elaborate(self, platform):
        top, self.rng = Module(), random.Random(self.seed)
        registers = [[self.signal() for _ in range(4)] for _ in range(self.modules)]
        self.pool = [*self.inputs.values(), *(each for group in registers for each in group)]
        self.lively = [self.signal() for _ in range(6)]
        for each in self.lively:
            top.d.comb += each.eq(Cat(self.rng.sample(list(self.inputs.values()) * 3, 21)))
        for group in registers:
            m, domain = Module(), self.rng.choice(self.domains)
            self.add_wires(m)
            self.add_memory(m, domain)
            self.add_statements(m, domain, group, depth=3)
            wrap = self.rng.choice([None, None, EnableInserter, ResetInserter])
            top.submodules += wrap({domain: self.narrow(2).all()})(m) if wrap else m
        self.add_listeners(top)
        pieces = [each[at : at + 63] for each in self.pool for at in range(0, len(each), 63)]
        for number, output in enumerate(self.outputs.values()):
            shown = Const(0)
            for piece in pieces[number :: len(self.outputs)]:
                shown ^= piece
            top.d.comb += output.eq(shown)
        return top

    def shape(self):
        return Shape(self.rng.choice(WIDTHS), self.rng.random() < 0.5)

    def constant(self, shape):
        edges = [0, 1, -1, 1 << shape.width - 1]
        return Const(self.rng.choice([*edges, self.rng.getrandbits(shape.width)]), shape)

    def signal(self):
        shape = self.shape()
        return Signal(shape, init=self.constant(shape).value, reset_less=self.rng.random() < 0.2)

    def narrow(self, width, depth=1):
        return self.value(depth)[: self.rng.randint(1, width)]

    def maybe_signed(self, value):
        return value.as_signed() if self.rng.random() < 0.5 else value

    def pattern(self, value):
        return "".join(self.rng.choice("01-") for _ in range(len(value)))

    def value(self, depth):
        rng = self.rng
        if not depth:
            choices = [rng.choice(self.pool), rng.choice(self.lively)]
            return self.constant(self.shape()) if rng.random() < 0.1 else rng.choice(choices)
        a, b = self.value(depth - 1), self.value(rng.randrange(depth))
        few = self.narrow(rng.choice([2, 4, 7]), 0)
        return rng.choice(
            [
                *[lambda: rng.choice(UNARY)(a)] * 3,
                *[lambda: rng.choice(BINARY)(a, b)] * 6,
                lambda: self.maybe_signed(a[:32]) * self.maybe_signed(b[:32]),
                lambda: self.maybe_signed(a[:63]) // self.maybe_signed(b[: len(few) ** 2]),
                lambda: self.maybe_signed(a[:63]) % self.maybe_signed(b[: len(few) ** 2]),
                lambda: a << few,
                lambda: a >> few,
                # Amaranth's simulator selects from beyond an expression's top without trimming it.
                lambda: self.value(0).bit_select(few, rng.choice(WIDTHS)),
                lambda: self.value(0).word_select(few, rng.choice(WIDTHS)),
                lambda: a[rng.randrange(len(a)) :],
                lambda: a.rotate_left(3),
                lambda: Cat(a, few[0].replicate(3), b),
                lambda: Mux(few, a, b),
                lambda: Array([a, b, few, 5])[Cat(few, 0)[:2]].as_value(),
                lambda: few.matches(self.pattern(few), self.pattern(few)),
            ]
        )()

    def add_wires(self, m):
        plain, chosen, chain = [self.signal() for _ in range(5)], self.signal(), Signal(4)
        for wire in plain:
            m.d.comb += wire.eq(self.value(2))
            self.pool.append(wire)
        self.add_statements(m, "comb", [chosen], depth=2)
        # Bits of one word that feed each other.
        m.d.comb += chain.eq(Cat(self.narrow(1), chain[:3]) ^ self.value(1))
        self.pool += [chosen, chain]

    def add_memory(self, m, domain):
        rng, width, depth = self.rng, self.rng.choice([2, 8, 34, 70]), self.rng.choice([1, 3, 4, 8])
        init = [rng.getrandbits(width) for _ in range(rng.randint(0, depth))]
        m.submodules += (words := memory.Memory(shape=width, depth=depth, init=init))
        writes = [
            words.write_port(domain=domain, granularity=rng.choice([None, width // 2]))
            for _ in range(rng.randint(0, 2))
        ]
        clocked = words.read_port(domain=domain, transparent_for=writes[: rng.randint(0, 2)])
        clocked.data._reset_less = True  # as in hardware; only Amaranth's simulator resets it
        direct = words.read_port(domain="comb")
        for write in writes:
            m.d.comb += [write.addr.eq(self.value(0)), write.data.eq(self.value(1))]
            m.d.comb += write.en.eq(self.value(1))
        m.d.comb += [read.addr.eq(self.narrow(3) % depth) for read in (clocked, direct)]
        m.d.comb += clocked.en.eq(self.value(1))
        self.pool += [clocked.data, direct.data]

    def add_listeners(self, top):
        """Modules that heed a busy register only while strobes say so, and may sleep otherwise."""
        top.d.sync += (busy := Signal(8)).eq(busy * 5 + 1)
        strobes = [self.inputs["i3"] == 1, self.inputs["i4"][:2] != 0]
        for form in range(5):
            top.submodules += (m := Module())
            (a, b), taken = self.rng.sample(strobes, 2), Signal(8)
            with m.If([a, ~a, a | b, (a & b) | (a & busy[3]), 1][form]):
                value = Mux(b, 3, busy) if form == 4 else busy ^ b
                m.d[self.rng.choice(self.domains)] += taken.eq(value)
            self.pool.append(taken)

    def add_statements(self, m, domain, targets, *, depth):
        rng = self.rng

        def body():
            self.add_statements(m, domain, targets, depth=depth - 1)

        for _ in range(rng.randint(1, 1 + depth)):
            kind, target = rng.randrange(4 if depth else 2), rng.choice(targets)
            if kind == 0:
                m.d[domain] += target.eq(self.value(rng.randrange(3)))
            elif kind == 1:
                start = rng.randrange(len(target))
                part = target[start : start + rng.choice(WIDTHS)]
                moving = target.word_select(self.narrow(2), 3)
                m.d[domain] += rng.choice([part, moving]).eq(self.value(1))
            elif kind == 2:
                with m.If(self.narrow(1)):
                    body()
                with m.Elif(self.narrow(2, 0)):
                    body()
                with m.Else():
                    body()
            else:
                with m.Switch(test := self.narrow(3)):
                    for _ in range(2):
                        with m.Case(self.pattern(test)):
                            body()
