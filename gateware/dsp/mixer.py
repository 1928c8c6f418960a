"""A multiplier of two fractions."""

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

__all__ = ["Mixer"]


class Mixer(wiring.Component):
    """`o = a * b`, all read as signed fractions of full scale, rounded down.

    `a` and `b` have `width` bits; `o` has one more, for the square of -1. It is new one clock
    after `step`. Up to 16 bits this is one iCE40 DSP block.
    """

    def __init__(self, *, width: int) -> None:
        if width < 2:
            raise ValueError(f"Width must be at least 2, not {width!r}")
        self._width = width
        super().__init__(
            {
                "step": In(1),
                "a": In(signed(width)),
                "b": In(signed(width)),
                "o": Out(signed(width + 1)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        product = Signal(signed(2 * self._width), reset_less=True)
        with m.If(self.step):
            m.d.sync += product.eq(self.a * self.b)
        m.d.comb += self.o.eq(product.shift_right(self._width - 1))
        return m
