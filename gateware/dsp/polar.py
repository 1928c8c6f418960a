"""Rectangular to polar coordinates, by CORDIC."""

import math

import numpy as np
from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from ..ports import transfer

__all__ = ["ANGLE_BITS", "MAGNITUDE_BITS", "ToPolar", "polar"]

MAGNITUDE_BITS = 16
#: An angle is a fraction of a turn, so sums wrap as angles do.
ANGLE_BITS = 8

_STEPS = 7
_GROWING_STEPS = 4  # later ones would add under 0.3 % to the magnitude
_TURNS = [round(math.atan(2**-step) / math.tau * 2**ANGLE_BITS) for step in range(_STEPS)]


def polar(tag: ShapeLike) -> data.StructLayout:
    """A vector in polar form, and the `tag` that came with it."""
    return data.StructLayout({"magnitude": MAGNITUDE_BITS, "angle": ANGLE_BITS, "tag": tag})


class ToPolar(wiring.Component):
    """The length, times `GAIN`, and the angle of each vector on `i`, 8 clocks later.

    `x` and `y` are signed, `width` bits. The magnitude is within 1 % and 5 units, and saturates.
    The angle of a vector longer than 100 is within 4 degrees. `tag` passes through. A vector that
    is taken while `conjugate` is high has its `y` inverted, and so its angle negated.
    """

    GAIN = math.prod(math.hypot(1, 2**-step) for step in range(_GROWING_STEPS))

    def __init__(self, *, width: int, tag: ShapeLike = 0) -> None:
        self._width = width
        vector = data.StructLayout({"x": signed(width), "y": signed(width), "tag": tag})
        super().__init__(
            {
                "i": In(stream.Signature(vector)),
                "conjugate": In(1),
                "o": Out(stream.Signature(polar(tag))),
            }
        )

    @staticmethod
    def model(x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Magnitudes and angles."""
        left = np.asarray(x, np.int64) >> 63
        along, across, angle = left ^ np.asarray(x), left ^ np.asarray(y), left << ANGLE_BITS - 1
        for step, turn in enumerate(_TURNS):
            below = across >> 63
            growth = (across ^ below) >> 2 * step if step < _GROWING_STEPS else 0
            along, across = along + growth, 2 * (across + (along ^ ~below))
            angle = angle + np.where(below, -turn, turn)
        return np.minimum(along, 2**MAGNITUDE_BITS - 1), angle % 2**ANGLE_BITS

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        vector, result = self.i.payload, self.o.payload
        # `across` is kept doubled at each step, which saves one of the usual two shifters.
        along, across = Signal(self._width + 1), Signal(signed(self._width + 2))
        step, busy = Signal(range(_STEPS)), Signal()
        m.d.comb += [
            self.i.ready.eq(~busy & ~self.o.valid),
            result.magnitude.eq(Mux(along[MAGNITUDE_BITS:].any(), -1, along)),
        ]

        # The registers rest at zero, so a vector is loaded through the adders that turn it.
        left, below = vector.x[-1], across[-1]
        shifted = Array(across.shift_right(2 * n) for n in range(_GROWING_STEPS))[step[:2]]
        growth = _inverted(Mux(busy, shifted, vector.x), Mux(busy, below, left))
        y = Mux(busy, along, vector.y.shift_right(1))
        invert_y = Signal()
        m.d.comb += invert_y.eq(Mux(busy, ~below, left ^ self.conjugate))
        turns = [Const(sign * turn, ANGLE_BITS) for turn in _TURNS for sign in (1, -1)]
        start = transfer(self.i)
        with m.If(start | (busy & (step < _GROWING_STEPS))):
            m.d.sync += along.eq(along + growth)
        with m.If(start | busy):
            lowest = ~busy & (vector.y[0] ^ invert_y)
            m.d.sync += across.eq(Cat(lowest, across + _inverted(y, invert_y)))
        with m.If(start):
            m.d.sync += [
                result.angle.eq(left << ANGLE_BITS - 1),
                result.tag.eq(vector.tag),
                step.eq(0),
                busy.eq(1),
            ]
        with m.If(busy):
            turn = Array(turns)[Cat(below, step)]
            m.d.sync += [result.angle.eq(result.angle + turn), step.eq(step + 1)]
            with m.If(step == _STEPS - 1):
                m.d.sync += [busy.eq(0), self.o.valid.eq(1)]
        with m.If(transfer(self.o)):
            m.d.sync += [self.o.valid.eq(0), along.eq(0), across.eq(0)]
        return m


def _inverted(value: Value, invert: Value) -> Value:
    return value ^ invert.as_signed()
