"""The transmit level, with a multiplier and without."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE, channels_of

__all__ = ["Volume"]


class Volume(wiring.Component):
    """Each sample on `i` times `(level + 1) / 256` on `o`, rounded down; 255 changes nothing.

    `shape` is a `SAMPLE` or an array of them. A sample takes `8 / bits_per_clock + 1` clocks.
    """

    def __init__(self, *, shape: ShapeLike = SAMPLE, bits_per_clock: int = 1) -> None:
        if bits_per_clock not in (1, 2, 4, 8):
            raise ValueError(f"Bits per clock must be 1, 2, 4 or 8, not {bits_per_clock!r}")
        self._bits = bits_per_clock
        super().__init__(
            {
                "i": In(stream.Signature(shape)),
                "level": In(8, init=255),
                "o": Out(stream.Signature(shape)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        steps = 8 // self._bits
        step = Signal(range(steps))
        digit = self.level.word_select(step, self._bits)
        m.d.comb += self.i.ready.eq(~self.o.valid & (step == steps - 1))
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Elif(self.i.valid):
            m.d.sync += [step.eq(step + 1), self.o.valid.eq(self.i.ready)]
            for sample, product in zip(
                channels_of(self.i.payload), channels_of(self.o.payload), strict=True
            ):
                total = Mux(step == 0, sample, product)
                for weight, bit in enumerate(digit):
                    total += Mux(bit, sample, 0).shift_left(weight)
                m.d.sync += product.eq(total.shift_right(self._bits))
        return m


class MultipliedVolume(Volume):
    """A `Volume` with no latency, for a chip that has a multiplier to spare."""

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        for sample, product in zip(
            channels_of(self.i.payload), channels_of(self.o.payload), strict=True
        ):
            m.d.comb += product.eq((sample * self.level + sample) >> len(self.level))
        return m
