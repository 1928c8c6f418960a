"""The sequencer's datapath."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..dsp.blockram import BlockRam
from ..timing import LONG_PATH
from .instructions import (
    GF_POLYNOMIAL,
    IMMEDIATES,
    INSTRUCTION,
    LANE_VARIABLES,
    MOST_LANES,
    PROGRAM_BITS,
    VARIABLES,
    WORD_BITS,
    Mode,
    Op,
)

__all__: list[str] = []


def _gf_product(m: Module, a: Value, b: Value) -> Value:
    product = 0
    for place, bit in enumerate(b):
        product ^= Mux(bit, a, 0)
        doubled = Signal(8, name=f"doubled{place}")
        m.d.comb += doubled.eq(a << 1 ^ Mux(a[7], GF_POLYNOMIAL, 0))
        a = doubled
    return Value.cast(product)


def _ones(bits: Value) -> Value:
    half = len(bits) // 2
    return _ones(bits[:half]) + _ones(bits[half:]) if half else bits


class Machine(wiring.Component):
    """Runs `program` from its first word. `variables` are their values at power-up.

    An instruction takes a clock; one more if it returns, reaches memory or reads the variable that
    the last one wrote, and two more if it reads the ROM. `lane` chooses among per-lane variables.

    In the clock in which `accesses` is high, memory must be read at `address`, or written with
    `accumulator` if `stores`; `in_lane` says which memory. `memory_data` answers a clock later.
    `port` is read as `port_data`, or written, in the last clock for which `uses_port` is high,
    which `waits` prolongs.
    """

    def __init__(self, program: Sequence[int], variables: Sequence[int], *, ports: int) -> None:
        self._program, self._variables = program, variables
        super().__init__(
            {
                "lane": In(range(MOST_LANES)),
                "accumulator": Out(WORD_BITS),
                "address": Out(WORD_BITS),
                "memory_data": In(8),
                "port": Out(range(ports)),
                "port_data": In(WORD_BITS),
                "waits": In(1),
                **{name: Out(1) for name in ("stores", "accesses", "in_lane", "uses_port")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rom = rom = memory.Memory(
            shape=WORD_BITS, depth=len(self._program), init=self._program
        )
        m.submodules.variables = variables = BlockRam(
            WORD_BITS, len(self._variables), init=self._variables
        )
        fetch = rom.read_port()
        # `upcoming` has its variable read while the instruction before it is carried out. Reset
        # looks like the end of a ROM read, which fetches `upcoming` afresh.
        upcoming = INSTRUCTION(fetch.data)
        op, mode = Signal(4), Signal(3, init=Mode.NEXT_ROM)
        operand, addressed = Signal(IMMEDIATES), Signal(init=1)
        addressing = Signal()
        from_rom = mode == Mode.NEXT_ROM
        writes = (mode == Mode.UPDATE) | (addressing & (mode != Mode.MEMORY))
        m.d.sync += addressed.eq(addressing)
        m.d.comb += [
            addressing.eq((mode >= Mode.MEMORY) & ~addressed),
            self.stores.eq(op == Op.STORE),
            self.accesses.eq(addressing & ~from_rom),
            self.in_lane.eq(mode == Mode.NEXT_LANE_MEMORY),
            self.address.eq(variables.read_data),
            self.uses_port.eq(mode == Mode.PORT),
            self.port.eq(operand),
        ]

        value = Signal(WORD_BITS)
        with m.If(addressing):
            m.d.comb += value.eq(variables.read_data)
        with m.Elif(~self.stores), m.Switch(mode):
            for modes, source in (
                ((Mode.IMMEDIATE,), operand),
                ((Mode.PORT,), self.port_data),
                ((Mode.VARIABLE, Mode.UPDATE), variables.read_data),
                ((Mode.NEXT_ROM,), fetch.data),
            ):
                with m.Case(*modes):
                    m.d.comb += value.eq(source)
            with m.Default():
                m.d.comb += value.eq(self.memory_data)
        counts = (op == Op.LOAD) & (mode == Mode.UPDATE)
        result = self._compute(m, op, mode, value, increments=addressing | counts)

        variable = upcoming.index
        if len(self._variables) > VARIABLES:
            of_lane = Cat(upcoming.index[: exact_log2(LANE_VARIABLES)], self.lane, 1)
            variable = Mux(upcoming.per_lane, of_lane, upcoming.index)
        finishes, advances = Signal(), Signal()
        returns, way_back = (op == Op.RETURN) & (mode != Mode.UPDATE), Signal(PROGRAM_BITS)
        stale = (mode == Mode.UPDATE) & (variable == operand[: len(variable)])
        m.d.comb += [
            variables.read_address.eq(variable),
            variables.write_address.eq(operand),
            variables.write_data.eq(result),
            variables.write.eq(writes),
            finishes.eq(~addressing & ~self.waits),
            advances.eq(finishes & ~from_rom & ~returns & ~stale),
        ]

        counter, following = Signal(range(len(self._program))), Signal(range(len(self._program)))
        holds = Mux(upcoming.op[1], result[-1], result == 0) ^ upcoming.op[0]
        leaves = upcoming.op >= Op.CALL
        m.d.comb += following.eq(counter + advances)
        with m.If(upcoming.op == Op.CALL):
            m.d.sync += way_back.eq(following)
        with m.If(op == Op.RETURN):
            m.d.comb += variables.write_data[:PROGRAM_BITS].eq(way_back)
        with m.If(returns | (addressing & from_rom)):
            m.d.comb += fetch.addr.eq(variables.read_data)
        with m.Elif(advances & leaves & (holds | (upcoming.op < Op.IF_ZERO))):
            m.d.comb += fetch.addr.eq(fetch.data)
        with m.Else():
            m.d.comb += fetch.addr.eq(following)
        with m.If(finishes):
            m.d.sync += [self.accumulator.eq(result), counter.eq(fetch.addr)]
            immediate = Cat(upcoming.index, upcoming.per_lane).as_signed()
            m.d.sync += operand.eq(immediate)
            with m.If(upcoming.mode != Mode.IMMEDIATE):
                m.d.sync += operand[: len(variable)].eq(variable)
            with m.If(~advances | leaves):
                m.d.sync += [op.eq(Op.STORE), mode.eq(Mode.IMMEDIATE)]  # which does nothing
            with m.Else():
                m.d.sync += [op.eq(upcoming.op), mode.eq(upcoming.mode)]
        return m

    def _compute(
        self, m: Module, op: Value, mode: Value, value: Value, *, increments: Value
    ) -> Value:
        held, dropped = self.accumulator, Signal()
        result = Signal(WORD_BITS, attrs={LONG_PATH: 1})  # from a port, and on to a branch
        subtracts = op == Op.SUBTRACT
        # One adder serves all three; its lowest place brings in the carry.
        term = Mux(increments, 0, Mux(subtracts, ~held, held))
        total = (Cat(1, value) + Cat(increments | subtracts, term))[1:]
        shifted = Cat(value[1:], dropped & (mode == Mode.UPDATE))
        with m.Switch(Mux(increments, Op.ADD, op)):
            for ops, outcome in (
                ((Op.LOAD,), value),
                ((Op.AND,), value & held),
                ((Op.XOR,), value ^ held),
                ((Op.OR, Op.STORE), value | held),
                ((Op.ADD, Op.SUBTRACT), total),
                ((Op.TIMES,), _gf_product(m, held[:8], value[:8])),
                ((Op.SHIFT,), Mux(mode == Mode.IMMEDIATE, _ones(held), shifted)),
            ):
                with m.Case(*ops):
                    m.d.comb += result.eq(outcome)
            with m.Default():
                m.d.comb += result.eq(held)
        with m.If(op == Op.SHIFT):
            m.d.sync += dropped.eq(value[0])
        return result
