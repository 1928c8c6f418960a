"""A receiver for two-level baseband, such as an FM discriminator gives."""

from collections.abc import Mapping

from amaranth import Module, Mux
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import CONFIDENCE, SAMPLE
from .bit_detector import BitDetector
from .bit_sampler import BitSampler
from .rates import receive_taps
from .streams import join

__all__ = ["BasebandReceiver"]


class BasebandReceiver(wiring.Component):
    """Samples on `i` to levels on `o`: a `BitSampler` and a `BitDetector` in a loop.

    `response` is the sampler's. `amplitude` is half the distance between the two levels, in the
    units of `i`. A bit comes out, with its `confidence`, about 5 bits after its centre went in.
    Levels flow without `carrier` too, and are then noise.
    """

    def __init__(
        self,
        response: Mapping[float, float],
        *,
        sample_rate: float,
        baud: float,
    ) -> None:
        self._sampler = BitSampler(
            response, sample_rate=sample_rate, baud=baud, taps=receive_taps(sample_rate, baud)
        )
        self._detector = BitDetector(width=SAMPLE.width)
        self.probes = self._detector.probes
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(1)),
                "confidence": Out(CONFIDENCE),
                "carrier": Out(1),
                "amplitude": Out(SAMPLE.width),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sampler = sampler = self._sampler
        m.submodules.detector = detector = self._detector
        join(m, self.i, sampler.i)
        join(m, sampler.o, detector.i)
        join(m, detector.o, self.o, detector.o.payload.level)
        m.d.comb += [
            sampler.adjust.eq(detector.adjust),
            self.confidence.eq(detector.confidence),
            self.carrier.eq(detector.carrier),
            self.amplitude.eq(Mux(detector.amplitude < 0, 0, detector.amplitude << 1)),
        ]
        return m
