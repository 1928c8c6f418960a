"""The LTC6912-1, a two-channel inverting preamplifier."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..timing import Timeout
from .spi import spi_signature

__all__ = ["Ltc6912"]


class Ltc6912(wiring.Component):
    """Write `gain` to both channels, `delay` seconds after reset; `ready` is high from then on.

    The chip powers up shut down, so nothing can be heard before that.
    """

    BITS = 8
    GAINS = (1, 2, 5, 10, 20, 50, 100)
    MAX_SCK_HZ = 10e6

    def __init__(self, *, clock_hz: float, gain: int = 1, delay: float = 1e-3) -> None:
        if gain not in self.GAINS:
            raise ValueError(
                f"The preamplifier's gain must be one of {', '.join(map(str, self.GAINS))}, "
                f"not {gain!r}"
            )
        self.word = 0x11 * (self.GAINS.index(gain) + 1)
        self._delay = Timeout(round(delay * clock_hz))
        super().__init__({"ready": Out(1), "bus": Out(spi_signature(self.BITS)), "cs_n": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.delay = self._delay
        with m.If(self.bus.done):
            m.d.sync += self.ready.eq(1)
        m.d.comb += [
            self.bus.request.eq(self._delay.expired & ~self.ready),
            self.bus.word.eq(self.word),
            self.cs_n.eq(~self.bus.selected),
        ]
        return m
