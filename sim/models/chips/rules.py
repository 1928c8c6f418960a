"""How a chip model reports a broken rule."""

import math

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring

__all__ = ["ChipModel"]


class ChipModel(wiring.Component):
    """A chip, seen at each tick of a clock of `clock_hz`, which is also how finely it can time.

    `faults` has a signal for each of the `rules`, by its text. One that rises stays high.
    """

    def __init__(
        self, members: dict[str, wiring.Member], *, clock_hz: float, rules: dict[str, str]
    ) -> None:
        self._clock_hz = clock_hz
        self._flags = {name: Signal(name=f"fault_{name}") for name in rules}
        chip = type(self).__name__.removesuffix("Model")
        self.faults = {f"{chip}: {text}": self._flags[name] for name, text in rules.items()}
        super().__init__(members)

    def forbid(self, m: Module, rule: str, broken: Value) -> None:
        with m.If(broken):
            m.d.sync += self._flags[rule].eq(1)

    def edges(self, m: Module, pin: Value, *, idle: int = 0) -> tuple[Value, Value]:
        """Whether `pin` has just risen, and whether it has just fallen."""
        before = Signal(init=idle)
        m.d.sync += before.eq(pin)
        return pin & ~before, ~pin & before

    def within(self, m: Module, event: Value, seconds: float) -> Value:
        """Whether the latest `event` before this tick was less than `seconds` ago."""
        ticks = math.ceil(seconds * self._clock_hz - 1e-6) - 1
        left = Signal(range(ticks + 2))
        m.d.sync += left.eq(Mux(event, ticks, left - (left != 0)))
        return left != 0
