"""The converters for a microphone and a speaker."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib.wiring import In, Out

from ..drivers.delta_sigma import DeltaSigmaAdc, DeltaSigmaDac
from ..dsp.butterworth import STEPS_A_CYCLE, Butterworth
from ..part import Part
from ..ports import SPEECH
from ..timing import Divider

__all__ = ["Handset"]

_CORNER = 3750  # Hz


class Handset(Part):
    """`speech` to and from one-bit converters, each behind a low-pass at 3,750 Hz.

    The pins are wired like those of the sigma-delta front end. Both sides run so far above the band
    that the core may take and give samples at any rate of its own.
    """

    def __init__(self, *, clock_hz: float) -> None:
        self._ratio = round(clock_hz / (STEPS_A_CYCLE * _CORNER))
        pins = {"mic_in": In(1), "mic_feedback": Out(1), "speaker_out": Out(1)}
        super().__init__({"speech": In(SPEECH)}, pins)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rate = rate = Divider(self._ratio)
        m.submodules.adc = adc = DeltaSigmaAdc(ratio=self._ratio)
        m.submodules.inward = inward = Butterworth()
        m.submodules.outward = outward = Butterworth()
        m.submodules.dac = dac = DeltaSigmaDac()
        with m.If(rate.o):
            m.d.sync += inward.i.eq(adc.o)
        m.d.sync += [inward.step.eq(rate.o), outward.step.eq(rate.o)]
        m.d.comb += [
            adc.dump.eq(rate.o),
            adc.comparator.eq(self.pins.mic_in),
            self.pins.mic_feedback.eq(adc.feedback),
            self.speech.microphone.payload.eq(inward.o),
            self.speech.microphone.valid.eq(1),
            outward.i.eq(self.speech.speaker),
            dac.i.eq(outward.o),
            self.pins.speaker_out.eq(dac.o),
        ]
        return m
