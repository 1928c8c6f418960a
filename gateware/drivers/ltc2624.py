"""The LTC2624, a four-channel 12-bit DAC."""

from amaranth import Cat, Const, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import transfer
from .spi import spi_signature

__all__ = ["Ltc2624"]

_WRITE_AND_UPDATE = Const(3, 4)


class Ltc2624(wiring.Component):
    """Write each unsigned code on `i` to `channel` (0 is A), which changes as `cs_n` rises."""

    BITS = 24

    def __init__(self, *, channel: int = 0) -> None:
        if channel not in range(4):
            raise ValueError(f"Channel must be from 0 to 3, not {channel!r}")
        self._channel = channel
        super().__init__(
            {"i": In(stream.Signature(12)), "bus": Out(spi_signature(self.BITS)), "cs_n": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        code = Signal(12)
        with m.If(transfer(self.i)):
            m.d.sync += [code.eq(self.i.payload), self.bus.request.eq(1)]
        with m.Elif(self.bus.done):
            m.d.sync += self.bus.request.eq(0)
        m.d.comb += [
            self.i.ready.eq(~self.bus.request),
            self.bus.word.eq(Cat(Const(0, 4), code, Const(self._channel, 4), _WRITE_AND_UPDATE)),
            self.cs_n.eq(~self.bus.selected),
        ]
        return m
