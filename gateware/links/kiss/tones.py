"""Test tones, for setting a radio's deviation."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import transfer
from ...station.access import TIME_UNIT
from ...timing import Divider, count_down
from .protocol import TONE_UNIT

__all__ = ["ToneSender"]


class ToneSender(wiring.Component):
    """A pulse on `start` asks for `duration` `TONE_UNIT`s of line `level`, or of both by turns.

    They appear on `o` once `clear` is high, and `wanted` is high from the asking to the end. A new
    request replaces the old one, so a duration of zero stops them, as `cancel` does. `unit` pulses
    for each `TIME_UNIT`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                **{
                    name: In(1)
                    for name in ("start", "level", "alternate", "unit", "clear", "cancel")
                },
                "duration": In(8),
                "wanted": Out(1),
                "o": Out(stream.Signature(1)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.unit = unit = Divider(round(TONE_UNIT / TIME_UNIT))
        left, alternate = Signal(8), Signal()
        m.d.comb += [
            self.wanted.eq(left != 0),
            unit.tick.eq(self.unit),
            unit.restart.eq(~self.o.valid),
        ]
        m.d.sync += self.o.valid.eq(self.wanted & (self.o.valid | self.clear))
        with m.If(transfer(self.o) & alternate):
            m.d.sync += self.o.payload.eq(~self.o.payload)
        with m.If(self.cancel):
            m.d.sync += left.eq(0)
        with m.Elif(self.start | (unit.o & self.wanted)):
            m.d.sync += left.eq(count_down(left, load=self.start, value=self.duration))
        with m.If(self.start):
            m.d.sync += [alternate.eq(self.alternate), self.o.payload.eq(self.level)]
        return m
