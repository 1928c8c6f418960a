"""The modulator that retunes one recursive oscillator (Trento report, section 4)."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.oscillator import Precision, QuadratureOscillator
from ...ports import SAMPLE, transfer
from ..keyer import BitKeyer

__all__ = ["RetuningModulator"]

# Rounding errors walk the amplitude at random; these sizes hold it for the longest transmission.
_STEADY = Precision(state=24, gain=6)


class RetuningModulator(wiring.Component):
    """Line levels on `i` to phase-continuous tones on `o`, 1 as `mark`; silence without them.

    `o` gives a sample every second clock, and waits some 25 more at a change of tone. The peak is
    `amplitude` times full scale. `sending` is high until the last sample has been taken.
    """

    def __init__(
        self,
        *,
        sample_rate: float,
        baud: float = 1200,
        mark: float = 1200,
        space: float = 2200,
        amplitude: float = 29 / 64,
        precision: Precision = _STEADY,
    ) -> None:
        if precision.state < SAMPLE.width:
            raise ValueError(f"The state needs {SAMPLE.width} bits or more, not {precision.state}")
        self.keyer = BitKeyer(sample_rate=sample_rate, baud=baud)
        self.oscillator = QuadratureOscillator(
            sample_rate=sample_rate,
            frequencies=(mark, space),
            amplitude=amplitude,
            precision=precision,
        )
        super().__init__(
            {"i": In(stream.Signature(1)), "o": Out(stream.Signature(SAMPLE)), "sending": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.keyer = keyer = self.keyer
        m.submodules.oscillator = oscillator = self.oscillator
        wiring.connect(m, wiring.flipped(self.i), keyer.i)
        m.d.comb += [
            keyer.step.eq(transfer(self.o)),
            oscillator.step.eq(transfer(self.o)),
            oscillator.restart.eq(~keyer.sending),
            oscillator.tone.eq(~keyer.level),
            self.o.payload.eq(oscillator.sin[-SAMPLE.width :]),
            self.o.valid.eq(oscillator.ready),
            self.sending.eq(keyer.sending),
        ]
        return m
