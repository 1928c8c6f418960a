"""Audio FSK from a table oscillator."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..dsp.nco import TableOscillator
from ..ports import SAMPLE, transfer
from .keyer import BitKeyer

__all__ = ["AfskModulator"]


class AfskModulator(wiring.Component):
    """Line levels on `i` to phase-continuous tones on `o`, 1 as `mark`; silence without them.

    `o` gives a sample every third clock, with a peak of `amplitude` times full scale. A
    transmission starts at phase zero, and `sending` is high until its last sample has been taken.
    """

    def __init__(
        self,
        *,
        sample_rate: float = 48_000,
        baud: float = 1200,
        mark: float = 1200,
        space: float = 2200,
        amplitude: float = 0.7,
        table_bits: int = 9,
    ) -> None:
        self._keyer = BitKeyer(sample_rate=sample_rate, baud=baud)
        self._oscillator = TableOscillator(
            sample_rate=sample_rate, amplitude=amplitude, table_bits=table_bits
        )
        self._increments = [self._oscillator.increment_for(tone) for tone in (mark, space)]
        super().__init__(
            {"i": In(stream.Signature(1)), "o": Out(stream.Signature(SAMPLE)), "sending": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.keyer = keyer = self._keyer
        m.submodules.oscillator = oscillator = self._oscillator
        wiring.connect(m, wiring.flipped(self.i), keyer.i)
        settling = Signal(2)
        m.d.sync += settling.eq(Cat(transfer(self.o), settling))
        m.d.comb += [
            keyer.step.eq(transfer(self.o)),
            oscillator.step.eq(transfer(self.o)),
            oscillator.restart.eq(~keyer.sending),
            oscillator.increment.eq(Mux(keyer.level, *self._increments)),
            self.o.payload.eq(oscillator.o),
            self.o.valid.eq(~settling.any()),
            self.sending.eq(keyer.sending),
        ]
        return m
