"""Tone correlators: how much of a tone one bit's worth of signal holds, and at what phase."""

import math
from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Module, Mux
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2
from numpy.typing import ArrayLike, NDArray

from ...dsp.blockram import BLOCK_WORDS
from ...dsp.filterbank import FilterBank
from ...dsp.polar import ToPolar, polar
from ...ports import SAMPLE, transfer
from .band import BandFilter
from .waveform import Waveform

__all__ = ["ToneCorrelator", "ticks_per_sample"]

# In bits: the one that is correlated, and the band filter's ringing on either side. Kernels are cut
# as far as the shorter span if that fits them in two block RAMs.
_SPAN, _SHORTEST_SPAN = 2, 1.6
_FEWEST_TICKS = 32  # in a bit
_EDGE = 0.7  # the width of each edge of the band, in bauds
_LARGEST_WEIGHT = 127


def ticks_per_sample(samples_per_bit: float) -> int:
    """How finely a sample is divided. Timing coarser than this loses the phase."""
    return 1 << ceil_log2(math.ceil(_FEWEST_TICKS / samples_per_bit))


class ToneCorrelator(wiring.Component):
    """Correlate a bit's worth of what `band` gives with either tone, at any moment asked for.

    Mixing, summing over a bit, sharpening the band, tilting it and interpolating between samples
    are all linear, so they are one complex FIR kernel for each tilt, tone and fraction of a
    sample. Each of `tilts` is a slope of the response, in units of 6 dB an octave. With `offsets`,
    one for each of those, it is also moved up by that many Hz. `widening` is the Hz that it passes
    beyond each edge of the waveform's band.

    Time is in ticks: `ticks_per_sample` to a sample of `i`, and `ticks_per_bit`. `i`, `full`,
    `release` and `block` are those of `FilterBank`. A `request` names a `tilt` by its index, a
    `tone` (1 is mark), and an `age` of up to `max_age` bits, in ticks. The bit that is correlated
    has its middle `delay` seconds, and that age, before the newest audio.

    `o` gives the request's `tag`, the tone's amplitude in units of the audio, and its phase in the
    middle of the bit. A request takes `taps + 2` clocks, and is answered 8 after that.
    `flagged` goes with it, and is high if a sample within the bit was odd.
    """

    def __init__(
        self,
        waveform: Waveform,
        band: BandFilter,
        *,
        tilts: Sequence[float] = (0,),
        offsets: Sequence[float] | None = None,
        widening: float = 0,
        block: int = 1,
        max_age: float = 1,
        tag: ShapeLike = 0,
    ) -> None:
        samples_per_bit = band.rate / waveform.baud
        self.ticks_per_sample = ticks_per_sample(samples_per_bit)
        self.taps, fractions = int(_SPAN * samples_per_bit), self.ticks_per_sample
        compact = 2 * len(tilts) * fractions << ceil_log2(self.taps) > BLOCK_WORDS
        if compact:
            # The kernels for half of a sample are those for the other, reversed and conjugated.
            fractions = max(1, fractions // 2)
            fitting = 2 * BLOCK_WORDS // (2 * len(tilts) * fractions) // 4 * 4
            self.taps = min(self.taps, max(fitting, round(_SHORTEST_SPAN * samples_per_bit)))
        self._stored_bits = ceil_log2(fractions)
        self._fraction_bits = ceil_log2(self.ticks_per_sample)
        self.ticks_per_bit = samples_per_bit * self.ticks_per_sample
        centre = (self.taps - 2 + 1 / self.ticks_per_sample) / 2
        self.delay = band.delay + centre / band.rate
        delays = (centre + np.arange(fractions) / self.ticks_per_sample) / band.rate
        kernels = np.concatenate(
            [
                _fit_kernels(waveform, band, tone, tilt, offset, widening, self.taps, delays)
                for tilt, offset in zip(tilts, offsets or [0] * len(tilts), strict=True)
                for tone in waveform.tones
            ]
        )
        parts = np.stack([kernels.real, kernels.imag], axis=-1) / ToPolar.GAIN
        shift = int(math.log2(_LARGEST_WEIGHT / abs(parts).max()))
        oldest = math.ceil(max_age * self.ticks_per_bit)
        outside = max(0, int((self.taps - samples_per_bit) / 2 + 0.5))
        self._watched = range(outside, self.taps - outside)
        self.bank = FilterBank(
            np.round(parts * 2**shift),
            shift=shift,
            block=block,
            max_age=oldest >> self._fraction_bits,
            tag=data.StructLayout({"asked": tag, "mirrored": 1}),
            compact=compact,
            watched=self._watched,
        )
        self._to_polar = ToPolar(width=self.bank.width, tag=tag)
        request = data.StructLayout(
            {"tilt": range(len(tilts)), "tone": 1, "age": range(oldest + 1), "tag": tag}
        )
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "full": Out(1),
                "release": In(1),
                "request": In(stream.Signature(request)),
                "o": Out(stream.Signature(polar(tag))),
                "flagged": Out(1),
            }
        )

    def model(
        self,
        samples: ArrayLike,
        *,
        tilt: ArrayLike,
        tone: ArrayLike,
        newest: ArrayLike,
        age: ArrayLike,
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Magnitudes and angles, for requests made on the blocks that end at index `newest`."""
        whole, fraction = np.divmod(age, self.ticks_per_sample)
        mirrored = fraction >> self._stored_bits
        stored = (fraction ^ -mirrored) % 2**self._stored_bits
        kernel = np.asarray(tilt) * 2 + tone << self._stored_bits | stored
        sums = self.bank.model(samples, kernel, newest - whole, mirrored)
        return ToPolar.model(sums[..., 0], sums[..., 1] ^ -mirrored)

    def model_flagged(self, samples: ArrayLike, *, newest: int, age: int) -> bool:
        """`flagged`, for one such request."""
        history = self.bank.history(samples, newest - age // self.ticks_per_sample)
        return bool((history[self._watched] & 1).any())

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bank = bank = self.bank
        m.submodules.to_polar = to_polar = self._to_polar
        wiring.connect(m, wiring.flipped(self.i), bank.i)
        wiring.connect(m, to_polar.o, wiring.flipped(self.o))
        request = self.request.payload
        fraction, whole = request.age[: self._fraction_bits], request.age[self._fraction_bits :]
        mirrored = fraction[self._stored_bits :].any()
        stored = Mux(mirrored, ~fraction, fraction)[: self._stored_bits]
        with m.If(transfer(to_polar.i)):
            m.d.sync += self.flagged.eq(bank.odd)
        m.d.comb += [
            self.full.eq(bank.full),
            bank.release.eq(self.release),
            bank.request.payload.kernel.eq(Cat(stored, request.tone, request.tilt)),
            bank.request.payload.age.eq(whole),
            bank.request.payload.tag.eq(Cat(request.tag, mirrored)),
            bank.backwards.eq(mirrored),
            bank.request.valid.eq(self.request.valid),
            self.request.ready.eq(bank.request.ready),
            to_polar.i.payload.eq(bank.o.payload),
            to_polar.conjugate.eq(bank.o.payload.tag.mirrored),
            to_polar.i.valid.eq(bank.o.valid),
            bank.o.ready.eq(to_polar.i.ready),
        ]
        return m


def _fit_kernels(
    waveform: Waveform,
    band: BandFilter,
    tone: float,
    tilt: float,
    offset: float,
    widening: float,
    taps: int,
    delays: NDArray[np.float64],
) -> NDArray[np.complex128]:
    """For each delay, the taps that come nearest to the ideal response when they follow `band`."""
    frequencies = np.linspace(-band.rate / 2, band.rate / 2, 8 * taps, endpoint=False)
    tone, centre, reach = tone + offset, waveform.centre + offset, waveform.half_width + widening

    def shape(frequency: NDArray[np.float64]) -> NDArray[np.float64]:
        inside = (reach - abs(frequency - centre)) / (_EDGE * waveform.baud)
        edges = (1 + np.sin(np.pi * inside.clip(-0.5, 0.5))) / 2
        return edges * (frequency.clip(centre / 4) / centre) ** tilt

    ideal = np.sinc((frequencies - tone) / waveform.baud) * shape(frequencies)
    wanted = ideal[:, None] * np.exp(-2j * np.pi * np.outer(frequencies, delays))
    responses = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(taps)) / band.rate)
    responses *= band.response(frequencies)[:, None]
    # A small cost on the taps themselves keeps them small where the band filter passes nothing.
    normal = responses.conj().T @ responses + 1e-3 * len(frequencies) * np.eye(taps)
    kernels = np.linalg.solve(normal, responses.conj().T @ wanted).T
    at_tone = kernels @ np.exp(-2j * np.pi * tone * np.arange(taps) / band.rate)
    gain = abs(at_tone).mean() * band.response([tone])[0] / (tone / centre) ** tilt
    # A real tone puts half of its amplitude at the positive frequency.
    return kernels * 2 / gain
