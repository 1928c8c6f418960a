"""The PTT line and its watchdog."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .timing import Timeout, reached

__all__ = ["PttGuard"]


class PttGuard(wiring.Component):
    """`ptt` follows `request`, a clock late, and stays on for `hold` more samples after it.

    The hold lets the last sample leave the converter. `tick` pulses for each sample, and `ptt` is
    never on for more than `limit` of them. At that limit `tripped` pulses, and `locked` keeps `ptt`
    off until `request` has been low for `pause` samples. It shares no counter or state with
    a link, and `ptt` is a register that is off at power-up and in reset.
    """

    def __init__(self, *, limit: int, pause: int, hold: int = 32) -> None:
        if not (limit > 0 and pause > 0 and hold >= 0):
            raise ValueError(f"Limit and pause must be above zero, not {limit!r} and {pause!r}")
        self.limit, self.pause, self.hold = limit, pause, hold
        super().__init__(
            {"tick": In(1), "request": In(1), "ptt": Out(1), "locked": Out(1), "tripped": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.hold = hold = Timeout(self.hold)
        # One counter times the key-down and then the pause.
        elapsed = Signal(range(max(self.limit, self.pause) + 1))
        m.d.comb += [
            hold.tick.eq(self.tick),
            hold.restart.eq(self.request),
            self.tripped.eq(self.ptt & self.tick & reached(elapsed, self.limit - 1)),
        ]
        with m.If(self.tripped | ~Mux(self.locked, ~self.request, self.ptt)):
            m.d.sync += elapsed.eq(0)
        with m.Elif(self.tick):
            m.d.sync += elapsed.eq(elapsed + 1)

        with m.If(self.tripped):
            m.d.sync += [self.ptt.eq(0), self.locked.eq(1)]
        with m.Elif(self.locked):
            m.d.sync += self.locked.eq(self.request | ~reached(elapsed, self.pause))
        with m.Else():
            m.d.sync += self.ptt.eq(self.request | (self.ptt & ~hold.expired))
        return m
