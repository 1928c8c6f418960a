"""Any number of feedback loops on one multiplier."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..ports import SAMPLE, Probe
from .fixed import saturate
from .mac_program import FRACTION_BITS, ONE, RING_WORDS, Action, MacProgram, Products, Step

__all__: list[str] = []

_GUARD_BITS = 4  # of each product, below a word's lowest
_TOTAL = signed(SAMPLE.width + _GUARD_BITS + 5)
_RING_BITS = ceil_log2(RING_WORDS)


class MacEngine(wiring.Component):
    """Run `program` for ever, one step a clock, with its steps and its words in block RAM.

    It takes words from `i` and gives them on `o`, and waits for either; `setting` is a word that
    it can read at any time. The logic does not grow with the program. Reset restarts the program
    and leaves the words alone.
    """

    def __init__(self, program: MacProgram) -> None:
        self._steps, self._words = [*program.steps, Step(Action.REPEAT)], program.words
        self._address_bits = ceil_log2(len(self._words))
        self._layout = data.StructLayout(
            {
                "action": Action,
                "target": max(self._address_bits, ceil_log2(len(self._steps))),
                **dict.fromkeys(("left", "right"), self._address_bits),
                **dict.fromkeys(("subtract", "sign"), 1),
            }
        )
        self._step, self._storing = Signal(self._layout), Signal()
        self._stored = Signal(SAMPLE)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "setting": In(SAMPLE),
                "o": Out(stream.Signature(SAMPLE)),
            }
        )

    def probe(self, word: Products) -> Probe:
        """Each value that the program gives to `word`."""
        return Probe(self._storing & (self._step.target == word.address), self._stored)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.code = code = memory.Memory(
            shape=self._layout,
            depth=len(self._steps),
            init=[step._asdict() for step in self._steps],
            attrs={"rom_style": "block"},
        )
        m.submodules.words = words = memory.Memory(
            shape=SAMPLE, depth=1 << self._address_bits, init=self._words
        )
        fetch, write = code.read_port(), words.write_port()
        left, right = (words.read_port(transparent_for=[write]) for _ in range(2))
        # Three steps are under way: one is fetched, one reads its words, and `step` is worked out.
        counter, origin = Signal(range(code.depth)), Signal(_RING_BITS)
        step, fetched, live, go, jump = self._step, Signal(), Signal(), Signal(), Signal()

        def does(*actions: Action) -> Value:
            return live & Cat(step.action == action for action in actions).any()

        def place(address: Value) -> Value:
            low, high = address[:_RING_BITS], address[_RING_BITS : self._address_bits]
            return Cat((low + Mux(high == 0, origin, 0))[:_RING_BITS], high)

        factor, total = Signal(SAMPLE), Signal(_TOTAL)
        so_far = Signal(_TOTAL, init=1 << _GUARD_BITS - 1)  # half a step, which rounds the sum
        subtract = step.subtract ^ (step.sign & right.data[-1])
        product = (left.data * factor).shift_right(FRACTION_BITS - _GUARD_BITS)
        m.d.comb += [
            factor.eq(Mux(step.sign, ONE, right.data)),
            # The low bit carries in the one that completes a negation.
            total.eq((Cat(1, so_far).as_signed() + (product << 1 ^ -subtract)) >> 1),
            self.o.payload.eq(saturate(total.shift_right(_GUARD_BITS), SAMPLE.width)),
            self.o.valid.eq(does(Action.EMIT)),
            self.i.ready.eq(does(Action.TAKE)),
            go.eq(~(self.i.ready & ~self.i.valid) & ~(self.o.valid & ~self.o.ready)),
            jump.eq(does(Action.REPEAT) | (does(Action.JUMP_IF_NEGATIVE) & total[-1])),
            fetch.addr.eq(Mux(jump, step.target, counter)),
            left.addr.eq(place(fetch.data.left)),
            right.addr.eq(place(fetch.data.right)),
            *(port.en.eq(go) for port in (fetch, left, right)),
            self._storing.eq(go & does(Action.STORE, Action.TAKE, Action.READ_SETTING)),
            self._stored.eq(
                Mux(
                    step.action == Action.STORE,
                    self.o.payload,
                    Mux(self.i.ready, self.i.payload, self.setting),
                )
            ),
            write.addr.eq(place(step.target)),
            write.data.eq(self._stored),
            write.en.eq(self._storing),
        ]
        with m.If(go):
            m.d.sync += [
                counter.eq(fetch.addr + 1),
                step.eq(fetch.data),
                fetched.eq(1),
                live.eq(fetched & ~jump),
                so_far.eq(Mux(does(Action.ADD), total, so_far.init)),
                origin.eq(origin - does(Action.REPEAT)),
            ]
        return m
