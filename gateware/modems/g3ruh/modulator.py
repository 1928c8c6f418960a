"""The G3RUH transmitter."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...coding.scrambler import Scrambler
from ...ports import SAMPLE
from ..fsk.modulator import ROLL_OFF, FskModulator
from ..fsk.waveform import SCRAMBLER_TAP, Waveform

__all__ = ["ROLL_OFF", "SCRAMBLER_TAP", "G3ruhModulator"]


class G3ruhModulator(wiring.Component):
    """Line levels on `i`, scrambled, to raised-cosine pulses on `o`; silence without them.

    `o` gives a sample every tenth clock. Bit centres lie at 0.45 of full scale, 4 bits after `i`
    gives them, and `sending` is high until the last pulse has left.
    """

    def __init__(self, *, sample_rate: float, baud: float) -> None:
        self._shaper = FskModulator([Waveform(baud)], sample_rate=sample_rate)
        super().__init__(
            {"i": In(stream.Signature(1)), "o": Out(stream.Signature(SAMPLE)), "sending": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.scrambler = scrambler = Scrambler(tap=SCRAMBLER_TAP)
        m.submodules.shaper = shaper = self._shaper
        wiring.connect(m, wiring.flipped(self.i), scrambler.i)
        wiring.connect(m, scrambler.o, shaper.i)
        wiring.connect(m, shaper.o, wiring.flipped(self.o))
        m.d.comb += self.sending.eq(shaper.sending)
        return m
