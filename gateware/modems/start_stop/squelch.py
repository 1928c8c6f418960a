"""A squelch that holds characters back until it is sure of them."""

from fractions import Fraction

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import transfer
from ...timing import Divider, reached
from .finder import VERDICT

__all__ = ["CharacterSquelch"]

# Evidence is the sum of merits. A radio's noise takes it to 32 every 10 s, and each further
# 4 points three times as seldom: to sure about once a day.
_REST = 8
_UNPROVEN = 36  # the most that a first character inherits: a steady tone says little about it
_STILL_SURE = 56
_SURE = 63
_HELD_BITS = 1024


class CharacterSquelch(wiring.Component):
    """`VERDICT`s on `i`, `per_bit` to a bit, to the levels of whole characters on `o`.

    It times `bits` bits from each start bit, and adds up the merit of every bit, idle ones too:
    a sequential test of signal against noise. Characters wait until the sum is high, so a weak
    signal loses nothing by being slow to prove itself, and a strong one is not delayed. If the
    sum falls below zero, the signal breaks or 1,024 bits wait, they are forgotten and the hunt for
    a start bit begins again. `carrier` is high from a high sum until then.

    `o` gives a level every second clock, and the next start bit waits on `i` for the last of them.
    """

    def __init__(self, *, per_bit: float, bits: int) -> None:
        self._bit = Divider(Fraction(per_bit).limit_denominator(8))
        self._bits = bits
        super().__init__(
            {"i": In(stream.Signature(VERDICT)), "o": Out(stream.Signature(1)), "carrier": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bit = bit = self._bit
        m.submodules.held = held = memory.Memory(shape=1, depth=_HELD_BITS, init=[])
        write, read = held.write_port(), held.read_port()
        written, given = Signal(range(_HELD_BITS + 1)), Signal(range(_HELD_BITS))
        position, evidence = Signal(range(self._bits)), Signal(range(_SURE + 1), init=_REST)
        armed, proven, fresh, giving = Signal(), Signal(), Signal(), Signal()

        verdict, hunting = self.i.payload, position == 0
        starting = transfer(self.i) & hunting & armed & verdict.start
        due = starting | bit.o
        inherited = Mux(starting & ~proven & (evidence > _UNPROVEN), _UNPROVEN, evidence)
        total = inherited + verdict.merit
        release = hunting & fresh & (evidence >= Mux(proven, _STILL_SURE, _SURE))
        m.d.comb += [
            self.i.ready.eq(~release & ~(giving & verdict.start)),
            bit.tick.eq(transfer(self.i)),
            bit.restart.eq(starting),
            write.addr.eq(written),
            write.data.eq(verdict.level),
            write.en.eq(starting | (bit.o & ~hunting)),
        ]

        # After a missing stop bit, that same space must not pass for a start bit.
        with m.If(transfer(self.i)):
            m.d.sync += armed.eq(hunting & ~starting & (armed | verdict.level))
        with m.If(write.en):
            m.d.sync += [
                written.eq(written + 1),
                position.eq(Mux(reached(position, self._bits - 1), 0, position + 1)),
                fresh.eq(1),
            ]
        with m.If((transfer(self.i) & verdict.broken) | (due & (total < 0)) | written[-1]):
            m.d.sync += [signal.eq(0) for signal in (position, proven, fresh, self.carrier)]
            m.d.sync += evidence.eq(_REST)
            with m.If(~giving):
                m.d.sync += written.eq(0)
        with m.Elif(due & (total >= _SURE)):
            m.d.sync += [evidence.eq(_SURE), self.carrier.eq(1)]
        with m.Elif(due):
            m.d.sync += evidence.eq(total)
        with m.Elif(release):
            m.d.sync += [giving.eq(1), proven.eq(1), fresh.eq(0)]

        m.d.comb += [read.addr.eq(given), self.o.payload.eq(read.data)]
        with m.If(transfer(self.o)):
            m.d.sync += [given.eq(given + 1), self.o.valid.eq(0)]
        with m.Elif(giving & (given == written[:-1])):
            m.d.sync += [given.eq(0), written.eq(0), giving.eq(0)]
        with m.Elif(giving):
            m.d.sync += self.o.valid.eq(1)
        return m
