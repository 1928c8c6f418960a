"""Any number of filters on one adder."""

from itertools import accumulate

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, ceil_log2

from ..ports import SAMPLE
from ..timing import reached
from .shift_add_program import Program

__all__ = ["ShiftAddEngine"]


class ShiftAddEngine(wiring.Component):
    """Run `program` for ever, one step a clock, with its delay lines in block RAM.

    It takes 16-bit words from `i`, and gives each emitted sum on `o` as a `value`, wide enough for
    any input, with its `tag`. It waits for either stream. There is no multiplier, and the logic
    hardly grows with the program. Reset restarts the program and leaves the delay lines alone.
    """

    def __init__(self, program: Program, *, tag: ShapeLike = 0) -> None:
        self.program = program
        result = data.StructLayout({"value": signed(bits_for(program.largest) + 1), "tag": tag})
        super().__init__({"i": In(stream.Signature(SAMPLE)), "o": Out(stream.Signature(result))})

    def _assemble(self) -> memory.Memory:
        steps = self.program.steps
        taps = [tap for step in steps for tap in (step.read, step.store) if tap]
        lengths = [0] * (1 + max(tap.line for tap in taps))
        for tap in taps:
            lengths[tap.line] = max(lengths[tap.line], tap.age + 1)
        # The lines lie end to end in one ring, which turns by a word for each run.
        starts = [0, *accumulate(lengths)]
        flags = ("take", "clear", "halve", "subtract", "mix", "sign")
        words = []
        for step, following in zip(steps, (*steps[1:], steps[0]), strict=True):
            place = step.store or following.read
            words.append(
                {
                    "address": starts[place.line] + place.age if place else 0,
                    "add": bool(step.read) and not step.sign,
                    "store": bool(step.store),
                    "emit": step.emit is not None,
                    "tag": step.emit or 0,
                    **{flag: getattr(step, flag) for flag in flags},
                }
            )
        widths = {"address": ceil_log2(starts[-1]), "tag": len(Value.cast(self.o.payload.tag))}
        layout = data.StructLayout({name: widths.get(name, 1) for name in words[0]})
        return memory.Memory(shape=layout, depth=len(words), init=words)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.code = code = self._assemble()
        fetch = code.read_port()
        step = fetch.data
        m.submodules.ring = ring = memory.Memory(
            shape=SAMPLE, depth=1 << len(step.address), init=[]
        )
        read, write = ring.read_port(), ring.write_port()

        counter, origin = Signal(range(code.depth)), Signal.like(step.address)
        running, go = Signal(), Signal()  # the first clock has no step yet
        m.d.sync += running.eq(1)
        m.d.comb += [
            self.i.ready.eq(running & step.take),
            self.o.valid.eq(running & step.emit),
            go.eq(~(self.i.ready & ~self.i.valid) & ~(self.o.valid & ~self.o.ready)),
            fetch.addr.eq(counter),
            fetch.en.eq(go),
            read.addr.eq(origin + step.address),
            read.en.eq(go & ~step.store),
            write.addr.eq(read.addr),
            write.data.eq(self.o.payload.value),
            write.en.eq(step.store),
            Value.cast(self.o.payload.tag).eq(step.tag),
        ]

        total, negative = Signal.like(self.o.payload.value), Signal()
        m.d.comb += self.o.payload.value.eq(total)
        subtract = step.subtract ^ (step.mix & negative)
        word = Mux(step.take, self.i.payload, Mux(step.add, read.data, 0))
        kept = Mux(step.clear, 0, Mux(step.halve, total >> 1, total))
        last = reached(counter, code.depth - 1)
        with m.If(go):
            m.d.sync += [
                counter.eq(Mux(last, 0, counter + 1)),
                # The low bit carries in the one that completes a negation.
                total.eq((Cat(1, kept).as_signed() + (word << 1 ^ -subtract)) >> 1),
            ]
            with m.If(step.sign):
                m.d.sync += negative.eq(read.data[-1])
            with m.If(running & (counter == 0)):
                m.d.sync += origin.eq(origin - 1)
        return m
