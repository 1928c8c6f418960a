"""The band filter: audio to the lowest sample rate that holds the signal."""

import numpy as np
from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from ...dsp.filterbank import FilterBank
from ...ports import SAMPLE, transfer
from .waveform import Waveform

__all__ = ["BandFilter"]

_TAPS_PER_SAMPLE = 8  # which is also the clocks spent on one
_OVERSAMPLING = 3.1  # the output rate, over the top of the band
_SHIFT = 15


class BandFilter(wiring.Component):
    """One sample on `o` for every `decimation` on `i`, at `rate`, less DC, hum and aliases.

    A linear-phase FIR filter that delays the signal by `delay` seconds. Its gain is as high as
    it can be with no input able to overflow it. It is not flat: `response` says what it is, and
    the correlators make up for it. `i` stalls only when `o` has for two of its samples.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._sample_rate = waveform.sample_rate
        top = waveform.centre + waveform.half_width
        self.decimation = int(waveform.sample_rate / (_OVERSAMPLING * top))
        self.rate = waveform.sample_rate / self.decimation
        count = _TAPS_PER_SAMPLE * self.decimation
        self.delay = (count - 1) / 2 / waveform.sample_rate
        window = np.kaiser(count, 4.5)
        taps = window * np.sinc((np.arange(count) - (count - 1) / 2) / self.decimation * 0.95)
        # With symmetry, taps that sum to nothing put a double zero at DC, which takes hum too.
        taps -= window * taps.sum() / window.sum()
        self.taps = np.round(taps / abs(taps).sum() * (2**_SHIFT - count)).astype(np.int64)
        self._bank = FilterBank(self.taps[None, :, None], shift=_SHIFT, block=self.decimation)
        super().__init__({"i": In(stream.Signature(SAMPLE)), "o": Out(stream.Signature(SAMPLE))})

    def response(self, frequencies: ArrayLike) -> NDArray[np.float64]:
        """The gain at each of `frequencies`."""
        times = np.arange(len(self.taps)) / self._sample_rate - self.delay
        return np.cos(2 * np.pi * np.outer(np.asarray(frequencies), times)) @ self.taps / 2**_SHIFT

    def model(self, samples: ArrayLike) -> NDArray[np.int64]:
        """What `o` gives for `samples`."""
        audio = np.asarray(samples, np.int64)
        sums = np.convolve(audio, self.taps)[self.decimation - 1 : len(audio) : self.decimation]
        return sums >> _SHIFT

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bank = bank = self._bank
        wiring.connect(m, wiring.flipped(self.i), bank.i)
        m.d.comb += [
            bank.request.valid.eq(1),
            bank.release.eq(transfer(bank.request)),
            self.o.payload.eq(bank.o.payload.sums[0]),
            self.o.valid.eq(bank.o.valid),
            bank.o.ready.eq(self.o.ready),
        ]
        return m
