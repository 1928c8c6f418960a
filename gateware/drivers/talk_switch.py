"""A push-to-talk switch."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..timing import Timeout

__all__: list[str] = []

#: Longer than a cycle of the mains, which is what an open pin picks up.
STEADY_SECONDS = 0.025
_BREAK_SECONDS = 0.002


class TalkSwitch(wiring.Component):
    """`pressed` rises once `pin` has been high for 25 ms on end, and falls after a break of 2 ms.

    After power-up, a reset or a pulse on `disarm`, the pin must first be low for 25 ms, so one that
    is stuck or shorted presses nothing. `pin` may be asynchronous. `tick` comes at `tick_rate`.
    """

    def __init__(self, *, tick_rate: float) -> None:
        self._tick_rate = tick_rate
        super().__init__({"pin": In(1), "tick": In(1), "disarm": In(1), "pressed": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        level, last, armed = Signal(), Signal(), Signal()
        m.submodules.sync = FFSynchronizer(self.pin, level)
        m.submodules.steady = steady = Timeout(round(STEADY_SECONDS * self._tick_rate))
        m.submodules.broken = broken = Timeout(round(_BREAK_SECONDS * self._tick_rate))
        m.d.sync += last.eq(level)
        m.d.comb += [
            steady.tick.eq(self.tick),
            steady.restart.eq(level != last),
            broken.tick.eq(self.tick),
            broken.restart.eq(level),
        ]
        with m.If(self.disarm):
            m.d.sync += [armed.eq(0), self.pressed.eq(0)]
        with m.Elif(steady.expired):
            m.d.sync += [armed.eq(armed | ~last), self.pressed.eq(armed & last)]
        with m.Elif(broken.expired):
            m.d.sync += self.pressed.eq(0)
        return m
