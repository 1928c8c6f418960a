"""The FSK transmitter."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...dsp.pulse_shaper import Pulse, PulseShaper
from ...dsp.streams import join
from ...ports import SAMPLE, transfer
from ...timing import Timeout
from .waveform import Waveform

__all__: list[str] = []

ROLL_OFF = 0.45

_CENTRE = 0.45  # of two levels; overshoot brings the peaks to 0.7 of full scale
_OUTER = 0.7  # of four, which do not overshoot
_BANDWIDTH_TIME = 0.6
_REACH = 4
_PAIRING_CLOCKS = 8  # a link offers its next bit within 4


def _raised_cosine(time: NDArray[np.float64]) -> NDArray[np.float64]:
    # As two sincs, the roll-off's factor has no 0 / 0 in it.
    taper = np.pi / 4 * (np.sinc(ROLL_OFF * time + 0.5) + np.sinc(ROLL_OFF * time - 0.5))
    return _CENTRE * np.sinc(time) * taper


def _gaussian(time: NDArray[np.float64], *, level: float) -> NDArray[np.float64]:
    """A symbol's rectangle after a Gaussian filter."""
    steepness = math.pi * _BANDWIDTH_TIME * math.sqrt(2 / math.log(2))
    rise, fall = (np.vectorize(math.erf)(steepness * (time + half)) for half in (0.5, -0.5))
    return np.asarray(level * (rise - fall) / 2)


class FskModulator(wiring.Component):
    """Bits on `i` to pulses on `o`, for any of `waveforms`; silence without them.

    Two levels are raised-cosine pulses, the higher a 1. With `four_levels` they are Gaussian, and
    are 01, 00, 10 and 11 from the highest down; an odd last bit is followed by a 1. `double_speed`
    doubles the slowest waveform's symbol rate. Both may change while `sending` is low.

    `o` gives a sample every tenth clock. A symbol's centre comes 4 symbols after its bits, and
    `sending` is high until the last pulse has left.
    """

    def __init__(self, waveforms: Sequence[Waveform], *, sample_rate: float) -> None:
        self._pairs = any(waveform.four_levels for waveform in waveforms)
        levels = (_OUTER / 3, _OUTER) if self._pairs else ()
        variants = tuple(partial(_gaussian, level=level) for level in levels)
        self._shaper = PulseShaper(
            [Pulse(_raised_cosine, _REACH, variants=variants)],
            sample_rate=sample_rate,
            baud=min(waveform.symbol_rate for waveform in waveforms),
        )
        super().__init__(
            {
                "i": In(stream.Signature(1)),
                "four_levels": In(1),
                "double_speed": In(1),
                "o": Out(stream.Signature(SAMPLE)),
                "sending": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.shaper = shaper = self._shaper
        wiring.connect(m, wiring.flipped(self.i), shaper.i)
        join(m, shaper.o, self.o)
        m.d.comb += [self.sending.eq(shaper.sending), shaper.double_speed.eq(self.double_speed)]
        if self._pairs:
            with m.If(self.four_levels):
                self._pair_bits(m)
        return m

    def _pair_bits(self, m: Module) -> None:
        shaper, negative, held = self._shaper, Signal(), Signal()
        m.submodules.alone = alone = Timeout(_PAIRING_CLOCKS)
        m.d.comb += [
            alone.restart.eq(~held),
            self.i.ready.eq(~held | shaper.i.ready),
            shaper.i.valid.eq(held & (self.i.valid | alone.expired)),
            shaper.i.payload.eq(~negative),
            shaper.variant.eq(1 + (self.i.payload | ~self.i.valid)),
            self.sending.eq(shaper.sending | held),
        ]
        with m.If(~held):
            m.d.sync += [negative.eq(self.i.payload), held.eq(self.i.valid)]
        with m.Elif(transfer(shaper.i)):
            m.d.sync += held.eq(0)
