"""The lines that choose a radio's channel."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..station.access import TIME_UNIT

__all__: list[str] = []

_RELEASE = 0.03  # seconds for a transmitter to stop
_SETTLE = 0.28  # seconds for a synthesiser to lock, and for carrier detect to hear the channel


class ChannelLines(wiring.Component):
    """`o` follows `wanted`, but only once the air has been `quiet` for 20 to 30 ms.

    `hold` is high from the clock in which they differ until 0.28 s after the change. No
    transmission may begin meanwhile. `unit` pulses for each `TIME_UNIT`.
    """

    def __init__(self, width: int) -> None:
        super().__init__(
            {"wanted": In(width), "quiet": In(1), "unit": In(1), "o": Out(width), "hold": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        settle = round(_SETTLE / TIME_UNIT)
        whole = settle + round(_RELEASE / TIME_UNIT)
        left, differs = Signal(range(whole + 1)), self.wanted != self.o
        m.d.comb += self.hold.eq(differs | (left != 0))
        with m.If(differs & (~self.quiet | (left < settle))):
            m.d.sync += left.eq(whole)
        with m.Elif(differs & (left == settle)):
            m.d.sync += self.o.eq(self.wanted)
        with m.Elif(self.unit & (left != 0)):
            m.d.sync += left.eq(left - 1)
        return m
