"""The recursive quadrature oscillator (Trento report, sections 3.1 and 4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .fixed import times_constant

__all__ = ["ORIGINAL_PRECISION", "Precision", "QuadratureOscillator"]

_TARGET_ERROR = 5e-4
_WORST_ERROR = 0.02  # the original's mark is 1.6 % high


@dataclass(frozen=True)
class Precision:
    """An oscillator's word sizes in bits. All but `state` count fraction bits.

    `coefficient=None` takes the fewest that put every tone within 0.05 %.
    """

    state: int = 20
    coefficient: int | None = None
    gain: int = 4
    rescale: int = 22


ORIGINAL_PRECISION = Precision(state=18, coefficient=12, gain=0, rescale=4)


class QuadratureOscillator(wiring.Component):
    """A cosine and a sine from `x' = Kx + y`, `y' = Kx' - x`, with `K = 1 - k / 2**bits`.

    `y` is smaller than `x` by `sin(w)`, so `sin` is `-y` times the matching gain. Both outputs are
    signed, `precision.state` bits, with a peak of `amplitude` times full scale. `step` advances
    them by a sample and `restart` returns them to phase zero. They hold, and `step` is heeded, only
    while `ready` is high; a step takes two clocks, so that both products share their adders.

    Given two frequencies, `tone` chooses between them. A change rescales `y`, which keeps phase
    and amplitude. That takes about `precision.rescale` clocks, in which `tone` must hold.

    The derived constants are attributes, one entry a tone: `coefficients` (k), `gains`,
    `rescales` (applied on a change to that tone) and `frequencies` (those really made).
    """

    def __init__(
        self,
        *,
        sample_rate: float,
        frequencies: Sequence[float],
        amplitude: float = 29 / 32,
        precision: Precision = Precision(),
    ) -> None:
        if len(frequencies) not in (1, 2):
            raise ValueError(f"An oscillator makes one or two tones, not {len(frequencies)}")
        if not 0 < amplitude <= 0.95:
            raise ValueError(f"Amplitude must be above 0 and at most 0.95, not {amplitude!r}")
        for frequency in frequencies:
            if not 0 < frequency < sample_rate / 4:
                raise ValueError(
                    f"A tone must be above 0 and under {sample_rate / 4:g} Hz, not {frequency!r}"
                )
        wanted = [2 * math.pi * frequency / sample_rate for frequency in frequencies]

        def quantise(bits: int) -> tuple[list[int], list[float], float]:
            ks = [round((1 - math.cos(w)) * 2**bits) for w in wanted]
            steps = [math.acos(1 - k / 2**bits) for k in ks]
            return ks, steps, max(abs(s / w - 1) for s, w in zip(steps, wanted, strict=True))

        self.precision = precision
        self.coefficient_bits = precision.coefficient or next(
            bits for bits in count(8) if quantise(bits)[2] <= _TARGET_ERROR
        )
        self.coefficients, steps, error = quantise(self.coefficient_bits)
        if error > _WORST_ERROR:
            raise ValueError(
                f"A {self.coefficient_bits}-bit coefficient puts a tone {error:.1%} off; "
                "give it more bits, or leave them to be derived"
            )
        sines = [math.sin(step) for step in steps]
        self.frequencies = [step * sample_rate / (2 * math.pi) for step in steps]
        self.gains = [round(2**precision.gain / sine) for sine in sines]
        self.rescales = [
            round(2**precision.rescale * new / old)
            for new, old in zip(sines, sines[::-1], strict=True)
        ]
        self.start = round(amplitude * 2 ** (precision.state - 1))
        super().__init__(
            {
                "step": In(1),
                "restart": In(1),
                "tone": In(range(len(frequencies))),
                "ready": Out(1),
                "cos": Out(signed(precision.state)),
                "sin": Out(signed(precision.state)),
            }
        )

    def model(self, steps: int) -> list[tuple[int, int]]:
        """`(cos, sin)` of the first tone before each of `steps` steps."""
        k, bits = self.coefficients[0], self.coefficient_bits
        x, y, outputs = self.start, 0, []
        for _ in range(steps):
            outputs.append((x, -(y * self.gains[0] >> self.precision.gain)))
            next_x = x - (k * x >> bits) + y
            x, y = next_x, next_x - (k * next_x >> bits) - x
        return outputs

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        shape = self.cos.shape()
        x, y = Signal(shape, init=self.start), Signal(shape)
        tuned = Signal.like(self.tone)
        halfway = Signal()  # x is new, and y holds the old x

        def times(value: Value, constants: list[int], fraction_bits: int) -> Value:
            products = [times_constant(value, constant) for constant in constants]
            product = Mux(tuned, products[1], products[0]) if len(tuned) else products[0]
            return product.shift_right(fraction_bits)

        kx = Signal(shape)
        m.d.comb += [
            kx.eq(x - times(x, self.coefficients, self.coefficient_bits)),
            self.ready.eq(~halfway & (tuned == self.tone)),
            self.cos.eq(x),
            self.sin.eq(-times(y, self.gains, self.precision.gain)),
        ]
        with m.If(halfway):
            m.d.sync += [y.eq(kx - y), halfway.eq(0)]
        with m.Elif(self.step & self.ready):
            m.d.sync += [x.eq(kx + y), y.eq(x), halfway.eq(1)]
        if len(tuned):
            self._retune(m, y, tuned, wanted=~halfway & ~self.ready)
        with m.If(self.restart):
            m.d.sync += [x.eq(self.start), y.eq(0), halfway.eq(0), tuned.eq(self.tone)]
        return m

    def _retune(self, m: Module, y: Signal, tuned: Signal, *, wanted: Value) -> None:
        """Multiply `y` by the rescale one bit a clock: it is needed once a line bit at most."""
        bits = max(self.rescales).bit_length()
        guard = bits - self.precision.rescale + 4  # leaves four bits to round with
        factor = Mux(self.tone, Const(self.rescales[1], bits), Const(self.rescales[0], bits))
        index = Signal(range(bits + 1))
        total = Signal(signed(len(y) + guard + 1))
        with m.If(~wanted):
            m.d.sync += [index.eq(0), total.eq(0)]
        with m.Elif(index == bits):
            m.d.sync += [y.eq((total + 8).shift_right(4)), tuned.eq(self.tone)]
        with m.Else():
            addend = Mux(factor.bit_select(index, 1), y.shift_left(guard), 0)
            m.d.sync += [index.eq(index + 1), total.eq((total + addend).shift_right(1))]
