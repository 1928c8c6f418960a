"""A receive filter that is evaluated only at the edges and centres of bits."""

from collections.abc import Mapping

import numpy as np
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ..ports import SAMPLE, transfer
from .filterbank import FilterBank
from .fixed import times_constant

__all__ = ["ADJUST", "ADJUST_UNIT", "BitSampler", "half_bit"]

#: A change to the length of one bit, in `ADJUST_UNIT`s of a bit.
ADJUST = signed(11)
ADJUST_UNIT = 2**-12

_FRACTION_BITS = 12
_PHASE_BITS = 3
_BLOCK_BITS = 3
_WEIGHT_BITS = 11


def half_bit(shape: ShapeLike) -> data.StructLayout:
    """A signal's `value` at the `centre` of a bit, or else at the edge before it."""
    return data.StructLayout({"value": shape, "centre": 1})


class BitSampler(wiring.Component):
    """Filter `i` and sample it twice a bit, to an eighth of a sample: a polyphase FIR.

    `response` maps frequency, in cycles a bit, to gain; it is straight between its points, and
    the filter is its first `taps` samples. `i` is an array of `channels` samples, and `o` a
    `half_bit` of such arrays at half the gain, which cannot overflow. Each takes `taps + 2` clocks
    and a multiplier for each channel; they come in bursts, one for every 8 samples.

    `adjust` lengthens a bit. It is read as work starts on each centre, so a loop that answers a
    centre within `taps` clocks acts alike however fast the samples come.
    """

    def __init__(
        self,
        response: Mapping[float, float],
        *,
        sample_rate: float,
        baud: float,
        taps: int,
        channels: int = 1,
    ) -> None:
        self._bit_samples = sample_rate / baud
        if not 2.5 <= self._bit_samples <= 12.5:
            raise ValueError(f"A bit must be 2.5 to 12.5 samples, not {self._bit_samples:.3g}")
        self.kernels = self._design(response, taps)
        self._banks = [
            FilterBank(
                self.kernels[..., None],
                shift=_WEIGHT_BITS + 1,
                block=2**_BLOCK_BITS,
                max_age=2**_BLOCK_BITS - 1,
                tag=1,
            )
            for _ in range(channels)
        ]
        if self._banks[0].width > SAMPLE.width:
            raise ValueError("This response rings so much that it could overflow; smooth it")
        samples = data.ArrayLayout(SAMPLE, channels)
        super().__init__(
            {
                "i": In(stream.Signature(samples)),
                "adjust": In(ADJUST),
                "o": Out(stream.Signature(half_bit(samples))),
            }
        )

    def _design(self, response: Mapping[float, float], taps: int) -> NDArray[np.int64]:
        delays = (np.arange(2**_PHASE_BITS)[:, None] + 0.5) / 2**_PHASE_BITS + np.arange(taps)
        delays -= taps / 2
        frequencies = (np.arange(256) + 0.5) / 256 * max(response)
        gains = np.interp(frequencies, list(response), list(response.values()))
        weights = np.cos(2 * np.pi * delays[..., None] / self._bit_samples * frequencies) @ gains
        # Tapering only the ends keeps the response's shape.
        weights *= np.sin(np.pi / 2 * np.minimum(1, 2.5 - 5 * abs(delays) / taps)) ** 2
        # Rounding the running sum gives every phase the same gain at DC: an offset adds no noise.
        running = np.cumsum(weights, axis=1) / weights.sum(axis=1, keepdims=True)
        return np.diff(np.round(running * 2**_WEIGHT_BITS), prepend=0).astype(np.int64)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        first = self._banks[0]  # the others keep step with it
        fraction, sample, beyond = Signal(_FRACTION_BITS), Signal(_BLOCK_BITS), Signal()
        position, centre = Cat(fraction, sample, beyond), Signal()
        for number, bank in enumerate(self._banks):
            m.submodules[f"bank{number}"] = bank
            m.d.comb += [
                bank.i.payload.eq(self.i.payload[number]),
                bank.i.valid.eq(self.i.valid),
                bank.release.eq(beyond),
                bank.request.valid.eq(~beyond),
                bank.request.payload.kernel.eq(fraction[-_PHASE_BITS:]),
                bank.request.payload.age.eq(~sample),
                bank.request.payload.tag.eq(centre),
                bank.o.ready.eq(self.o.ready),
                self.o.payload.value[number].eq(bank.o.payload.sums[0]),
            ]
        m.d.comb += [
            self.i.ready.eq(first.i.ready),
            self.o.valid.eq(first.o.valid),
            self.o.payload.centre.eq(first.o.payload.tag),
        ]

        half = round(self._bit_samples / 2 * 2**_FRACTION_BITS)
        scale = round(self._bit_samples * ADJUST_UNIT * 2**_FRACTION_BITS)
        adjusted = Signal(len(position), init=half)
        m.d.sync += adjusted.eq(half + times_constant(self.adjust, scale))
        with m.If(beyond):
            m.d.sync += beyond.eq(0)
        with m.Elif(transfer(first.request)):
            m.d.sync += [position.eq(position + Mux(centre, adjusted, half)), centre.eq(~centre)]
        return m
