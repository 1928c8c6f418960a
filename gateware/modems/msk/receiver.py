"""MSK receivers on I and Q."""

from amaranth import Cat, Module, Mux
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.bit_detector import BitDetector
from ...dsp.bit_sampler import BitSampler
from ...dsp.lowpass import DcBlocker
from ...dsp.polar import ToPolar
from ...dsp.rates import receive_taps
from ...dsp.streams import join
from ...ports import CONFIDENCE, SAMPLE, Probe, transfer
from .discriminator import ADVANCE, DelayDiscriminator
from .modulator import IQ
from .phase_tracker import PhaseTracker

__all__ = ["IqReceiver"]

# The discriminator needs a wider filter, which leaves the phase of each bit nearer 90 degrees.
_COHERENT_RESPONSE = {0.0: 1.0, 0.45: 0.97, 0.6: 0.33, 0.8: 0.0}
_DISCRIMINATOR_RESPONSE = {0.0: 1.0, 0.45: 1.0, 0.6: 0.6, 0.75: 0.0}
_DC_CUTOFF_PER_BAUD = 1 / 5600


class IqReceiver(wiring.Component):
    """I and Q on `i` to bits on `o`, 1 for a turn forward, about 5 bits later, with a `confidence`.

    A channel filter, sampled twice a bit, feeds a `DelayDiscriminator` and a `BitDetector`, which
    find the clock, the tuning error and `carrier`. If `coherent`, a `PhaseTracker` decides the bits
    in the detector's place. Only angles count, so the level does not matter. Bits flow without
    `carrier` too, and are then noise.
    """

    def __init__(self, *, sample_rate: float, baud: float, coherent: bool) -> None:
        self._blockers = [
            DcBlocker(
                sample_rate=sample_rate, cutoff=_DC_CUTOFF_PER_BAUD * baud, width=SAMPLE.width
            )
            for _ in range(IQ.length)
        ]
        self._sampler = BitSampler(
            _COHERENT_RESPONSE if coherent else _DISCRIMINATOR_RESPONSE,
            sample_rate=sample_rate,
            baud=baud,
            taps=receive_taps(sample_rate, baud),
            channels=IQ.length,
        )
        self._detector = BitDetector(width=ADVANCE.width)
        self._tracker = PhaseTracker() if coherent else None
        self.probes = dict(self._detector.probes)
        if self._tracker:
            self.probes["phase_error"] = Probe(transfer(self._tracker.i), self._tracker.error)
        super().__init__(
            {
                "i": In(stream.Signature(IQ)),
                "o": Out(stream.Signature(1)),
                "confidence": Out(CONFIDENCE),
                "carrier": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sampler = sampler = self._sampler
        m.submodules.polar = polar = ToPolar(width=SAMPLE.width, tag=1)
        m.submodules.discriminator = discriminator = DelayDiscriminator()
        m.submodules.detector = detector = self._detector
        for name, blocker, sample in zip("iq", self._blockers, self.i.payload, strict=True):
            m.submodules[f"blocker_{name}"] = blocker
            m.d.comb += [blocker.i.eq(sample), blocker.step.eq(transfer(self.i))]
        join(m, self.i, sampler.i, Cat(blocker.o for blocker in self._blockers))
        join(m, sampler.o, polar.i, Cat(sampler.o.payload.value, sampler.o.payload.centre))
        join(m, polar.o, discriminator.i, Cat(polar.o.payload.angle, polar.o.payload.tag))
        wiring.connect(m, discriminator.o, detector.i)
        m.d.comb += [
            sampler.adjust.eq(detector.adjust),
            # In noise the threshold would wander without limit, if the wrap followed it.
            discriminator.middle.eq(Mux(detector.carrier, detector.threshold, 0)),
            self.carrier.eq(detector.carrier),
            self.confidence.eq((self._tracker or detector).confidence),
        ]
        if self._tracker:
            m.submodules.tracker = tracker = self._tracker
            m.d.comb += [tracker.locked.eq(detector.carrier), tracker.settled.eq(detector.settled)]
            join(m, detector.o, tracker.i, detector.o.payload.margin)
            join(m, tracker.o, self.o)
        else:
            join(m, detector.o, self.o, detector.o.payload.level)
        return m
