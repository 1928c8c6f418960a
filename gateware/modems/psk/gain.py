"""Gain control, on logarithms."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed, unsigned
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...dsp.fixed import saturate
from ...dsp.logarithm import OCTAVE, eighth_octaves
from .sampler import FINE_BITS

__all__: list[str] = []

#: An amplitude in eighths of an octave.
LOUDNESS = unsigned(7)
#: A symbol's amplitude, in steps of `WEIGHT_STEP` times the usual.
WEIGHT = unsigned(3)
WEIGHT_STEP = 0.2

_MEMORY_BITS = 4
_SILENT_BITS = 5
_NEAR = signed(5)  # 12 dB either way


def loudness_of(magnitude: Value, *, fine: Value) -> Value:
    """Zero, which means silence, for magnitudes that show only rounding or leakage."""
    silent = magnitude[_SILENT_BITS:] == 0
    return Mux(silent, 0, eighth_octaves(magnitude) - Mux(fine, FINE_BITS * OCTAVE, 0))


def amplitude_of(loudness: Value) -> Value:
    """The inverse of `eighth_octaves`."""
    return (Cat(loudness[:3], 1) << loudness[3:]).shift_right(3)


class GainControl(wiring.Component):
    """The `weight` of a symbol of this `loudness` against the `level` of the last 16.

    `step` takes the symbol in. `jump` says that it is 12 dB above the level, or the second running
    that is 12 dB below: a station has come or gone, or there was a crash of static. Such a symbol
    has no weight, and the level goes straight to it. Silence has no weight either. No latency.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "step": In(1),
                "loudness": In(LOUDNESS),
                "weight": Out(WEIGHT),
                "jump": Out(1),
                "level": Out(LOUDNESS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        mean, was_under = Signal(LOUDNESS.width + _MEMORY_BITS), Signal()
        excess = Signal(signed(LOUDNESS.width + 1))
        near = saturate(excess, _NEAR.width)
        far = near != excess
        # Pairs of steps share an entry; the second half of the table is below the level.
        ratios = [2 ** ((Const(at, _NEAR).value + 0.5) / OCTAVE) for at in range(0, 32, 2)]
        weights = Array(min(int(ratio / WEIGHT_STEP), 2**WEIGHT.width - 1) for ratio in ratios)
        m.d.comb += [
            self.level.eq(mean[_MEMORY_BITS:]),
            excess.eq(self.loudness - self.level),
            self.jump.eq(far & ((excess >= 0) | was_under)),
            self.weight.eq(Mux(far | (self.loudness == 0), 0, weights[near[1:]])),
        ]
        with m.If(self.step):
            m.d.sync += [
                mean.eq(Mux(self.jump, self.loudness.shift_left(_MEMORY_BITS), mean + excess)),
                was_under.eq(far & (excess < 0) & ~self.jump),
            ]
        return m
