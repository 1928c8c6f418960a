"""The G3RUH transmitter."""

import numpy as np
from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...coding.scrambler import Scrambler
from ...dsp.pulse_shaper import Pulse, PulseShaper
from ...dsp.streams import join
from ...ports import SAMPLE

__all__ = ["ROLL_OFF", "SCRAMBLER_TAP", "G3ruhModulator"]

SCRAMBLER_TAP = 12
ROLL_OFF = 0.45

_LEVEL = 0.45  # overshoot brings the peaks to 0.7 of full scale
_REACH = 4


def _raised_cosine(time: NDArray[np.float64]) -> NDArray[np.float64]:
    # As two sincs, the roll-off's factor has no 0 / 0 in it.
    taper = np.pi / 4 * (np.sinc(ROLL_OFF * time + 0.5) + np.sinc(ROLL_OFF * time - 0.5))
    return _LEVEL * np.sinc(time) * taper


def pulse_shaper(*, sample_rate: float, baud: float) -> PulseShaper:
    """Channel bits to raised-cosine pulses, whose centres lie at 0.45 of full scale."""
    return PulseShaper([Pulse(_raised_cosine, _REACH)], sample_rate=sample_rate, baud=baud)


class G3ruhModulator(wiring.Component):
    """Line levels on `i`, scrambled, to raised-cosine pulses on `o`; silence without them.

    `o` gives a sample every tenth clock. Bit centres lie at 0.45 of full scale, 4 bits after `i`
    gives them, and `sending` is high until the last pulse has left.
    """

    def __init__(self, *, sample_rate: float, baud: float) -> None:
        self._shaper = pulse_shaper(sample_rate=sample_rate, baud=baud)
        super().__init__(
            {"i": In(stream.Signature(1)), "o": Out(stream.Signature(SAMPLE)), "sending": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.scrambler = scrambler = Scrambler(tap=SCRAMBLER_TAP)
        m.submodules.shaper = shaper = self._shaper
        wiring.connect(m, wiring.flipped(self.i), scrambler.i)
        wiring.connect(m, scrambler.o, shaper.i)
        join(m, shaper.o, self.o)
        m.d.comb += self.sending.eq(shaper.sending)
        return m
