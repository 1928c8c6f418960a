"""Transmit bit timing."""

from fractions import Fraction

from amaranth import Module, Mux
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..timing import Divider

__all__ = ["BitKeyer"]


class BitKeyer(wiring.Component):
    """Hold each line level from `i` on `level` for one bit time, counted in `step`s.

    `step` pulses as each sample leaves. `sending` is high while `level` means something, and falls
    when a bit ends with no next one waiting. Bit edges fall on samples, at a mean rate within
    0.01 % of `baud`.
    """

    def __init__(self, *, sample_rate: float, baud: float) -> None:
        if not 0 < baud <= sample_rate / 2:
            raise ValueError(f"Baud must be above 0 and at most {sample_rate / 2:g}, not {baud!r}")
        exact = sample_rate / baud
        self.bit_samples = Fraction(exact).limit_denominator(max(1, round(1e4 / exact)))
        super().__init__(
            {"i": In(stream.Signature(1)), "step": In(1), "level": Out(1), "sending": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bit_end = bit_end = Divider(self.bit_samples)
        m.d.comb += [
            bit_end.tick.eq(self.step),
            bit_end.restart.eq(~self.sending),
            self.i.ready.eq(Mux(self.sending, bit_end.o, self.step)),
        ]
        with m.If(self.i.ready):
            m.d.sync += self.sending.eq(self.i.valid)
            with m.If(self.i.valid):
                m.d.sync += self.level.eq(self.i.payload)
        return m
