"""The FSK receiver."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.bit_sampler import ADJUST, BitSampler
from ...dsp.mac import MacEngine
from ...dsp.mac_program import FRACTION_BITS
from ...dsp.rates import receive_taps
from ...dsp.streams import join
from ...ports import CONFIDENCE, SAMPLE, Probe, transfer
from .tracker import Tracker

__all__: list[str] = []

#: Gain against cycles a symbol. It leaves raised-cosine and Gaussian pulses almost free of echoes.
RESPONSE = {0.0: 1.0, 0.3: 1.0, 0.45: 1.1, 0.55: 0.7, 0.7: 0.0}


class FskReceiver(wiring.Component):
    """Samples on `i` to bits on `o`, about 7 symbols later: a `BitSampler` and a `Tracker`.

    Symbols come at `symbol_rate`, or half that while `slow` is high. They have two levels, the
    higher a 1; or with `four_levels` they are 01, 00, 10 and 11, from the highest down. Both inputs
    may change at any time. `confidence` goes with the bit on `o`, and `amplitude` is the outer
    level in the units of `i`. Bits flow without `carrier` too, and are then noise.
    """

    def __init__(self, *, sample_rate: float, symbol_rate: float) -> None:
        taps = receive_taps(sample_rate, symbol_rate)
        self._sampler = BitSampler(RESPONSE, sample_rate=sample_rate, baud=symbol_rate, taps=taps)
        self._tracker = Tracker()
        self._engine = MacEngine(self._tracker)
        filtered = self._sampler.o
        self.probes = {
            "eye": Probe(transfer(filtered), filtered.payload.value[0]),
            "symbol": self._engine.probe(self._tracker.symbol),
            "timing_error": self._engine.probe(self._tracker.timing_error),
        }
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "slow": In(1),
                "four_levels": In(1),
                "o": Out(stream.Signature(1)),
                "confidence": Out(CONFIDENCE),
                "carrier": Out(1),
                "amplitude": Out(SAMPLE.width),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sampler = sampler = self._sampler
        m.submodules.engine = engine = self._engine
        self._halve_rate(m, sampler.i)
        # The sampler waits for the engine, so the loop acts alike however fast the samples come.
        join(m, sampler.o, engine.i, sampler.o.payload.value[0])
        m.d.comb += engine.setting[-2:].eq(Cat(self.slow, self.four_levels))

        margin = engine.o.payload
        size = (margin ^ margin[-1].as_signed())[FRACTION_BITS - CONFIDENCE.width :]
        m.d.comb += engine.o.ready.eq(~self.o.valid)
        with m.If(transfer(engine.o)):
            m.d.sync += [
                self.o.payload.eq(~margin[-1]),
                self.confidence.eq(Mux(size[CONFIDENCE.width :].any(), -1, size)),
                self.o.valid.eq(1),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        tracker = self._tracker
        adjust, carrier, amplitude = map(
            engine.probe, (tracker.adjust, tracker.carrier, tracker.amplitude)
        )
        with m.If(adjust.strobe):
            m.d.sync += sampler.adjust.eq(adjust.value[-ADJUST.width :])
        with m.If(carrier.strobe):
            m.d.sync += self.carrier.eq(carrier.value >= 0)
        with m.If(amplitude.strobe):
            # The sampler halves the signal.
            m.d.sync += self.amplitude.eq(Mux(amplitude.value < 0, 0, amplitude.value << 1))
        return m

    def _halve_rate(self, m: Module, sink: stream.Interface) -> None:
        """While `slow`, give `sink` the mean of each two samples."""
        first, held = Signal(SAMPLE), Signal()
        join(m, self.i, sink, Mux(held, (first + self.i.payload) >> 1, self.i.payload))
        with m.If(self.slow & ~held):
            m.d.comb += [sink.valid.eq(0), self.i.ready.eq(1)]
        with m.If(transfer(self.i) & self.slow):
            m.d.sync += first.eq(self.i.payload)
        with m.If(transfer(self.i)):
            m.d.sync += held.eq(self.slow & ~held)
