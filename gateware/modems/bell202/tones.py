"""The front half of the receiver alone: audio to the amplitudes of the two tones."""

import math

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2
from numpy.typing import ArrayLike, NDArray

from ...dsp.polar import MAGNITUDE_BITS
from ...ports import SAMPLE, transfer
from .band import BandFilter
from .correlator import ToneCorrelator
from .waveform import Waveform

__all__ = ["TONES", "ToneMeter"]

#: The amplitude of each tone over one bit, in units of the audio.
TONES = data.StructLayout({"mark": MAGNITUDE_BITS, "space": MAGNITUDE_BITS})


class ToneMeter(wiring.Component):
    """`BandFilter` and `ToneCorrelator`, read at a steady pace: samples on `i`, `TONES` on `o`.

    `o` gives `rate` readings a second, at least `per_bit` to a bit (6 to 32; seldom a whole
    number). Each is of the bit whose middle was `delay` seconds earlier. Amplitudes are linear
    from a few units to full scale, so there is no gain to settle. `tilt` slopes the response by
    that many times 6 dB an octave. Stalling `o` stalls `i`, and nothing is lost.
    """

    def __init__(self, waveform: Waveform, *, per_bit: float = 6, tilt: float = 0) -> None:
        if not 6 <= per_bit <= 32:
            raise ValueError(f"Readings a bit must be from 6 to 32, not {per_bit!r}")
        self.band = BandFilter(waveform)
        spacing = self.band.rate / waveform.baud / per_bit
        self._block = max(1, int(spacing))
        self._readings = 1 << ceil_log2(math.ceil(1 / spacing))
        self.correlator = ToneCorrelator(
            waveform, self.band, tilts=[tilt], block=self._block, tag=1
        )
        self._stride = self.correlator.ticks_per_sample // self._readings
        self.rate = self.band.rate * self._readings / self._block
        self.delay = self.correlator.delay
        super().__init__({"i": In(stream.Signature(SAMPLE)), "o": Out(stream.Signature(TONES))})

    def model(self, samples: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The mark and the space readings that `samples` give."""
        filtered = self.band.model(samples)
        newest = np.arange(self._block - 1, len(filtered), self._block)[:, None]
        ages = np.arange(self._readings)[::-1] * self._stride
        space, mark = (
            self.correlator.model(filtered, tilt=0, tone=tone, newest=newest, age=ages)[0].ravel()
            for tone in (0, 1)
        )
        return mark, space

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.band = band = self.band
        m.submodules.correlator = correlator = self.correlator
        wiring.connect(m, wiring.flipped(self.i), band.i)
        wiring.connect(m, band.o, correlator.i)

        request, result = correlator.request, correlator.o
        tone, reading = Signal(), Signal(range(self._readings))
        count = Cat(tone, reading)
        m.d.comb += [
            request.valid.eq(1),
            request.payload.tone.eq(tone),
            request.payload.tag.eq(tone),
            request.payload.age.eq(~reading * self._stride),
            correlator.release.eq(transfer(request) & count.all()),
        ]
        with m.If(transfer(request)):
            m.d.sync += count.eq(count + 1)

        is_mark = result.payload.tag
        m.d.comb += [
            self.o.payload.mark.eq(result.payload.magnitude),
            self.o.valid.eq(result.valid & is_mark),
            result.ready.eq(self.o.ready | ~is_mark),
        ]
        with m.If(result.valid & ~is_mark):
            m.d.sync += self.o.payload.space.eq(result.payload.magnitude)
        return m
