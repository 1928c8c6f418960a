"""The 17-bit self-synchronising scrambler of the G3RUH and WA4DSY modems."""

from amaranth import Cat, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import transfer

__all__ = ["Descrambler", "Scrambler"]

_LENGTH = 17
# With any other tap, steady data scrambles to a cycle shorter than 131,071 bits.
_MAXIMAL_TAPS = (3, 5, 6, 11, 12, 14)


def checked_tap(tap: int) -> int:
    """`tap`, or a ValueError."""
    if tap not in _MAXIMAL_TAPS:
        raise ValueError(
            f"A scrambler tap of {tap!r} repeats too soon; use 5 (WA4DSY), 12 (G3RUH), "
            "or one of 3, 6, 11 and 14"
        )
    return tap


class _ShiftRegister(wiring.Component):
    def __init__(self, *, tap: int) -> None:
        self._tap = checked_tap(tap)
        super().__init__({"i": In(stream.Signature(1)), "o": Out(stream.Signature(1))})

    def _remembering(self, line_bit: Value) -> Module:
        m = Module()
        # Neither all zeros nor all ones, which steady data would never leave.
        history = Signal(_LENGTH, init=0x0B38D)
        m.d.comb += [
            self.o.payload.eq(self.i.payload ^ history[self._tap - 1] ^ history[-1]),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += history.eq(Cat(line_bit, history))
        return m


class Scrambler(_ShiftRegister):
    """`o[n] = i[n] ^ o[n - tap] ^ o[n - 17]`, with no latency."""

    def elaborate(self, platform: Platform | None) -> Module:
        return self._remembering(self.o.payload)


class Descrambler(_ShiftRegister):
    """`o[n] = i[n] ^ i[n - tap] ^ i[n - 17]`, with no latency.

    It is right 17 bits after it joins a stream. One wrong bit in gives three out, and an inverted
    input gives an inverted output, which NRZI ignores.
    """

    def elaborate(self, platform: Platform | None) -> Module:
        return self._remembering(self.i.payload)


def descrambled(m: Module, level: Value, *, step: Value, tap: int | None) -> Value:
    """`level` behind a `Descrambler` that moves on at each `step`; as it is, with no `tap`."""
    if tap is None:
        return level
    m.submodules.descrambler = descrambler = Descrambler(tap=tap)
    m.d.comb += [
        descrambler.i.payload.eq(level),
        descrambler.i.valid.eq(1),
        descrambler.o.ready.eq(step),
    ]
    return descrambler.o.payload
