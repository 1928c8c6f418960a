"""The PSK receiver."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.lowpass import DcBlocker
from ...dsp.polar import ToPolar
from ...dsp.streams import join
from ...ports import SAMPLE, Probe, transfer
from .bits import SOFT_BIT
from .detector import PskDetector
from .downconverter import Downconverter
from .gain import LOUDNESS, loudness_of
from .rhythm import Rhythm
from .sampler import TICK_BITS, SymbolSampler
from .waveform import SAMPLE_RATE, Waveform

__all__: list[str] = []

_DC_CUTOFF = 15  # Hz. The widest pulse lets DC through only 35 dB down.
_TAG = data.StructLayout({"quarter": 2, "centre": 1, "fine": 1, "rhythm": 1})


class PskReceiver(wiring.Component):
    """Samples of `waveforms[mode]` on `i` to bits on `o`, about 32 symbols after their centres.

    A `Downconverter` and a `SymbolSampler` filter the signal. `Rhythm` finds the symbols' timing,
    and a `PskDetector` their bits; one `ToPolar` serves both. No estimate feeds back into an
    earlier one, so there is nothing to fall out of lock, and `mode` may change at any time.
    `carrier`, `offset` and `amplitude` are the detector's.
    """

    def __init__(self, waveforms: Sequence[Waveform]) -> None:
        self._downconverter = Downconverter(waveforms)
        self._sampler = SymbolSampler(waveforms)
        self._detector = PskDetector(waveforms)
        super().__init__(
            {
                "mode": In(range(len(waveforms))),
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(SOFT_BIT)),
                "carrier": Out(1),
                "offset": Out(signed(16)),
                "amplitude": Out(SAMPLE.width),
            }
        )
        self.probes = {
            "timing": Probe(transfer(self._detector.i), self._sampler.instant),
            **self._detector.probes,
            "confidence": Probe(transfer(self.o), self.o.payload.confidence),
            "bit": Probe(transfer(self.o), self.o.payload.level),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.downconverter = downconverter = self._downconverter
        m.submodules.sampler = sampler = self._sampler
        m.submodules.polar = polar = ToPolar(width=SAMPLE.width, tag=_TAG)
        m.submodules.rhythm = rhythm = Rhythm()
        m.submodules.detector = detector = self._detector
        m.submodules.blocker = blocker = DcBlocker(
            sample_rate=SAMPLE_RATE, cutoff=_DC_CUTOFF, width=SAMPLE.width
        )
        m.d.comb += [blocker.i.eq(self.i.payload), blocker.step.eq(transfer(self.i))]
        join(m, self.i, downconverter.i, blocker.o)
        wiring.connect(m, downconverter.o, sampler.i)
        wiring.connect(m, detector.o, wiring.flipped(self.o))

        # The rhythm's vector goes first: it has been taken before the next glance's result comes.
        filtered, result = sampler.o.payload, polar.o.payload
        vector = Mux(rhythm.o.valid, rhythm.o.payload, filtered.vector)
        tag = Cat(filtered.quarter, filtered.centre, filtered.fine, rhythm.o.valid)
        loudness = Signal(LOUDNESS)
        is_symbol = result.tag.centre & ~result.tag.rhythm
        m.d.comb += [
            polar.i.payload.eq(Cat(vector, tag)),
            polar.i.valid.eq(rhythm.o.valid | sampler.o.valid),
            rhythm.o.ready.eq(polar.i.ready),
            sampler.o.ready.eq(polar.i.ready & ~rhythm.o.valid),
            loudness.eq(loudness_of(result.magnitude, fine=result.tag.fine)),
            rhythm.i.payload.eq(Cat(loudness, result.tag.quarter)),
            rhythm.i.valid.eq(polar.o.valid & ~result.tag.centre & ~result.tag.rhythm),
            detector.i.payload.eq(Cat(result.angle, loudness)),
            detector.i.valid.eq(polar.o.valid & is_symbol),
            polar.o.ready.eq(detector.i.ready | ~is_symbol),
            *(part.mode.eq(self.mode) for part in (downconverter, sampler, detector)),
            self.carrier.eq(detector.carrier),
            self.offset.eq(detector.offset),
            self.amplitude.eq(detector.amplitude),
        ]
        with m.If(polar.o.valid & result.tag.rhythm):
            m.d.sync += [
                sampler.instant.eq(result.angle[-TICK_BITS:]),
                detector.rhythm.eq(result.magnitude),
            ]
        return m
