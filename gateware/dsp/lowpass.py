"""The shift-based one-pole low-pass (Trento report, section 3.2), and a DC blocker made of it."""

import math
from collections.abc import Iterable

from amaranth import Module, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .fixed import saturate

__all__ = ["DcBlocker", "LowPass"]


class LowPass(wiring.Component):
    """`o += (2 * i - o) / 2**shift` at each `step`: one pole, DC gain 2, no multiplier.

    `shift` is the one that puts the corner nearest `cutoff`; `self.cutoff` is the corner reached.
    `i` is signed, `width` bits; `o` is two bits wider, cannot overflow, and is new one clock after
    `step`. Each shift rounds down, as in the original, so `o` settles up to `2**shift` from its
    true value: widen the input where that matters.
    """

    def __init__(self, *, sample_rate: float, cutoff: float, width: int) -> None:
        if not 0 < cutoff <= sample_rate / 16:
            raise ValueError(
                f"Cutoff must be above 0 and at most {sample_rate / 16:g} Hz, not {cutoff!r}"
            )
        self.shift = round(math.log2(sample_rate / (2 * math.pi * cutoff)))
        self.cutoff = -math.log(1 - 2**-self.shift) * sample_rate / (2 * math.pi)
        super().__init__({"step": In(1), "i": In(signed(width)), "o": Out(signed(width + 2))})

    def model(self, samples: Iterable[int]) -> list[int]:
        """`o` after each of `samples`."""
        state, outputs = 0, []
        for sample in samples:
            state += (sample >> self.shift - 1) - (state >> self.shift)
            outputs.append(state)
        return outputs

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        with m.If(self.step):
            m.d.sync += self.o.eq(self.o - (self.o >> self.shift) + (self.i >> self.shift - 1))
        return m


class DcBlocker(wiring.Component):
    """`i` less its slow mean, which each `step` updates.

    Both ports are signed, `width` bits. No latency; `o` saturates.
    """

    _GUARD_BITS = 8

    def __init__(self, *, sample_rate: float, cutoff: float, width: int) -> None:
        self._mean = LowPass(sample_rate=sample_rate, cutoff=cutoff, width=width + self._GUARD_BITS)
        super().__init__({"step": In(1), "i": In(signed(width)), "o": Out(signed(width))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.mean = mean = self._mean
        m.d.comb += [
            mean.step.eq(self.step),
            mean.i.eq(self.i.shift_left(self._GUARD_BITS)),
            self.o.eq(saturate(self.i - mean.o.shift_right(self._GUARD_BITS + 1), len(self.o))),
        ]
        return m
