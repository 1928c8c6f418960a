"""Divisors derived from frequencies, and the counters that use them."""

from fractions import Fraction

from amaranth import Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

__all__ = ["CLOCK_HZ", "Divider", "Timeout", "derive_divisor", "reached"]

#: The clock of every board, and the slowest on which a core must keep up. Sample rates divide it.
CLOCK_HZ = 12e6
#: Marks a signal that takes most of a clock. Its design is synthesised for speed, not for area.
LONG_PATH = "long_path"


def derive_divisor(source_hz: float, target_hz: float, *, tolerance: float, what: str) -> int:
    """The whole number nearest `source_hz / target_hz`; refused beyond `tolerance`, a ratio."""
    if not target_hz > 0:
        raise ValueError(f"{what} must be above zero, not {target_hz!r}")
    divisor = max(1, round(source_hz / target_hz))
    nearest = source_hz / divisor
    error = abs(nearest / target_hz - 1)
    if error > tolerance:
        raise ValueError(
            f"{what} of {target_hz:.10g} cannot be divided from {source_hz:.10g} Hz: the nearest "
            f"that works is {nearest:.0f}, {error:.2%} off, and the limit is {tolerance:.2%}"
        )
    return divisor


def reached(count: Value, limit: int) -> Value:
    """A cheap `count == limit` for a count that rises from zero and stops or restarts there."""
    return (count & limit) == limit


def count_down(count: Value, *, load: Value, value: Value) -> Value:
    """`value` if `load`, or else `count - 1`, in a form that takes one iCE40 cell a bit."""
    return Mux(load, value, count + (~load).replicate(len(count)))


class Divider(wiring.Component):
    """Pass on every `divisor`-th `tick`, in the same clock, as `o`.

    `tick` is high unless driven, which divides the clock. `restart` begins a whole new period.
    A fraction gives periods of the two nearest whole lengths, right on average.
    """

    def __init__(self, divisor: int | Fraction) -> None:
        if divisor < 1:
            raise ValueError(f"Divisor must be at least 1, not {divisor!r}")
        self.divisor = divisor
        super().__init__({"tick": In(1, init=1), "restart": In(1), "o": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        period, step = self.divisor.numerator, self.divisor.denominator
        count = Signal(range(period))
        if step == 1:
            due, following = reached(count, period - 1), Mux(self.o, 0, count + 1)
        else:
            due, following = count >= period - step, count + Mux(self.o, step - period, step)
        m.d.comb += self.o.eq(self.tick & due)
        with m.If(self.restart):
            m.d.sync += count.eq(0)
        with m.Elif(self.tick):
            m.d.sync += count.eq(following)
        return m


class Timeout(wiring.Component):
    """`expired` rises once `ticks` ticks have passed since `restart` or reset, and stays high."""

    def __init__(self, ticks: int) -> None:
        if ticks < 0:
            raise ValueError(f"Ticks must not be negative, not {ticks!r}")
        self.ticks = ticks
        super().__init__({"tick": In(1, init=1), "restart": In(1), "expired": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        count = Signal(range(self.ticks + 1))
        m.d.comb += self.expired.eq(reached(count, self.ticks))
        with m.If(self.restart):
            m.d.sync += count.eq(0)
        with m.Elif(self.tick & ~self.expired):
            m.d.sync += count.eq(count + 1)
        return m
