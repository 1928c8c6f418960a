"""Band-limited MSK from a table."""

from collections.abc import Sequence

import numpy as np
from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.pulse_shaper import Pulse, PulseShaper
from ...dsp.streams import join
from ...ports import SAMPLE, transfer

__all__ = ["IQ", "MskModulator"]

#: A sample of I, then Q.
IQ = data.ArrayLayout(SAMPLE, 2)

_LEVEL = 0.6  # the envelope peaks at 1.18 times this

# MSK is offset QPSK: symbols go to I and Q in turn. Each pulse here is given every half bit from
# its centre. All are zero an odd number of bits away, where the other channel has its symbol, so
# the phase is then exactly a multiple of 90 degrees. The first alone would ripple by over 6 dB;
# the other two, signed by three symbols each, flatten the envelope. The values minimise a
# matched filter's errors, with 3.4 dB of ripple and the spectrum 28 dB down from 0.63 of the baud.
_PULSES = {
    (0,): (1, 0.6521, 0, -0.1469, 0.0234, 0.0733, 0, -0.0066),
    (-1, 0, 1): (0.1051, 0.0918, 0, -0.0247),
    (-2, 0, 2): (-0.0163, -0.0155, 0, 0.0066),
}


def _through(points: Sequence[float], factors: tuple[int, ...]) -> Pulse:
    """The sum of cosines that meets `points`, and zero half a bit after the last."""
    frequencies = 2 * np.pi * (np.arange(len(points)) + 0.5) / len(points)
    weights = np.linalg.solve(np.cos(np.outer(np.arange(len(points)) / 2, frequencies)), points)
    return Pulse(
        lambda time: _LEVEL * np.cos(np.outer(time, frequencies)) @ weights,
        reach=len(points) // 2,
        factors=factors,
    )


class MskModulator(wiring.Component):
    """Bits on `i` to I and Q on `o`; silence without them.

    A 1 turns the phase 90 degrees forward, from I towards Q, and a 0 turns it back. The turn ends
    4 bits after `i` gives the bit. `o` gives a sample every 18th clock, with an envelope of at most
    0.71 of full scale. `sending` is high until the envelope has died away.
    """

    def __init__(self, *, sample_rate: float, baud: float) -> None:
        pulses = [_through(points, factors) for factors, points in _PULSES.items()]
        self._shaper = PulseShaper(pulses, sample_rate=sample_rate, baud=baud, channels=2)
        super().__init__(
            {"i": In(stream.Signature(1)), "o": Out(stream.Signature(IQ)), "sending": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.shaper = shaper = self._shaper
        # Turning forward keeps the sign from I to Q, and changes it from Q to I.
        symbol = Signal()
        join(m, self.i, shaper.i, symbol ^ self.i.payload ^ shaper.channel)
        with m.If(transfer(shaper.i)):
            m.d.sync += symbol.eq(shaper.i.payload)
        join(m, shaper.o, self.o)
        m.d.comb += self.sending.eq(shaper.sending)
        return m
