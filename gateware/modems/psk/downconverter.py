"""Audio to I and Q, at a lower rate."""

from collections.abc import Sequence

import numpy as np
from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import SAMPLE, transfer
from .waveform import PHASE_BITS, Pulse, Waveform, by_mode

__all__: list[str] = []

#: I, then Q.
VECTOR = data.ArrayLayout(SAMPLE, 2)

_SINE = signed(8)
_SINE_PEAK = 118  # so that ten samples at full scale cannot overflow
_TABLE_BITS = 8
_DROPPED_BITS, _GUARD_BITS = 4, 6


def decimation(pulse: Pulse) -> int:
    """Samples in each vector. What would fold onto the signal lies beyond a voice filter."""
    return 10 if pulse.rate < 1200 else 5


def gain(pulse: Pulse) -> float:
    """A vector's length over the carrier's amplitude."""
    return float(decimation(pulse) * _SINE_PEAK / 2 / 2 ** (_DROPPED_BITS + _GUARD_BITS))


class Downconverter(wiring.Component):
    """Samples on `i`, mixed with the carrier of `waveforms[mode]` and summed in runs, on `o`.

    A signal above the carrier turns from I towards Q. It takes a sample a clock, except while `o`
    waits. The sums are a poor filter: the image at twice the carrier is still in them.
    """

    def __init__(self, waveforms: Sequence[Waveform]) -> None:
        self._waveforms = waveforms
        super().__init__(
            {
                "mode": In(range(len(waveforms))),
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(VECTOR)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        turns = np.exp(-2j * np.pi * np.arange(2**_TABLE_BITS) / 2**_TABLE_BITS)
        m.submodules.table = table = memory.Memory(
            shape=data.ArrayLayout(_SINE, 2),
            depth=len(turns),
            init=[[round(turn.real), round(turn.imag)] for turn in _SINE_PEAK * turns],
        )
        carrier = table.read_port()
        increment = by_mode(self.mode, self._waveforms, lambda w: w.pulse.increment)
        last = by_mode(self.mode, self._waveforms, lambda w: decimation(w.pulse) - 1)
        phase, left = Signal(PHASE_BITS), Signal(len(last))

        step = transfer(self.i)
        m.d.comb += [
            self.i.ready.eq(~self.o.valid),
            carrier.addr.eq(phase[-_TABLE_BITS:]),
            carrier.en.eq(step),
        ]
        with m.If(step):
            m.d.sync += [
                phase.eq(phase + increment),
                left.eq(Mux(left == 0, last, left - 1)),
                self.o.valid.eq(left == 0),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        for sine, result in zip(carrier.data, self.o.payload, strict=True):
            product = Signal(signed(SAMPLE.width + _SINE.width), reset_less=True)
            total = Signal(signed(SAMPLE.width + _GUARD_BITS))
            m.d.comb += result.eq(total.shift_right(_GUARD_BITS))
            with m.If(step):
                m.d.sync += [
                    product.eq(self.i.payload * sine),
                    total.eq(total + product.shift_right(_DROPPED_BITS)),
                ]
            with m.If(transfer(self.o)):
                m.d.sync += total.eq(1 << _GUARD_BITS - 1)  # rounds
        return m
