"""`--frontend loopback`."""

from fractions import Fraction

from amaranth import Module
from amaranth.build import Platform

from ..design import Design
from ..modems.base import Modem
from ..timing import Divider
from .base import Frontend

__all__ = ["LoopbackFrontend"]


class LoopbackFrontend(Frontend):
    """Each sample sent is the next one heard."""

    summary = "no parts at all: the modem hears itself"
    loops = True

    def __init__(self, design: Design, modem: Modem, *, clock_hz: float) -> None:
        if not modem.hears_itself:
            raise ValueError(
                "This modem does not receive the signal that it sends, so it cannot be looped "
                "back; use another front end"
            )
        self._rate = Divider(Fraction(clock_hz / modem.sample_rate).limit_denominator(16))
        super().__init__(modem)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rate = rate = self._rate
        m.d.comb += self.audio_out.ready.eq(rate.o)
        self.offer(m, self.audio_out.payload, when=rate.o & self.audio_out.valid)
        return m
