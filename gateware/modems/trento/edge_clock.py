"""The bit timing of the Trento deserializer (report, section 5)."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import transfer
from .demodulator import DECISION

__all__ = ["EdgeClock"]


class EdgeClock(wiring.Component):
    """A `DECISION` a sample on `i` to a line level a bit on `o`, one clock later.

    Each edge is a bit and restarts a counter. With no edge for `timeout` samples, a bit and a half,
    the level is given again and the counter goes back to `reload`, half a bit. Nothing is given
    without carrier. A false edge would be a false bit, and the magnitudes ripple enough to cross
    twice, so a new level must lead by a quarter of a bit before it counts.
    """

    def __init__(self, *, sample_rate: float, baud: float = 1200) -> None:
        bit_samples = round(sample_rate / baud)
        if bit_samples < 16:
            raise ValueError(f"Baud must be at most {sample_rate / 16:g}, not {baud:g}")
        self.reload = bit_samples // 2
        self.timeout = self.reload + bit_samples
        self._settle = bit_samples // 4
        super().__init__({"i": In(stream.Signature(DECISION)), "o": Out(stream.Signature(1))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        count = Signal(range(self.timeout))
        against = Signal(range(self._settle))
        differs = self.i.payload.level != self.o.payload
        edge = differs & (against == self._settle - 1)
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(transfer(self.i)):
            m.d.sync += count.eq(count + 1)
            with m.If(edge):
                m.d.sync += [against.eq(0), self.o.payload.eq(~self.o.payload)]
            with m.Elif(differs | (against != 0)):
                m.d.sync += against.eq(against + Mux(differs, 1, -1))
            with m.If(~self.i.payload.carrier):
                # A burst's first bit has no edge, so it is timed from the carrier.
                m.d.sync += count.eq(self.timeout - self.reload)
            with m.Elif(edge):
                m.d.sync += [count.eq(0), self.o.valid.eq(1)]
            with m.Elif(count == self.timeout - 1):
                m.d.sync += [count.eq(self.reload), self.o.valid.eq(1)]
        return m
