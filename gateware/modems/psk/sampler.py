"""The matched filter, worked out only at the instants that are wanted."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.blockram import BlockRam
from ...dsp.polar import ToPolar
from ...ports import SAMPLE, transfer
from .downconverter import VECTOR, decimation, gain
from .waveform import REACH, SAMPLE_RATE, Pulse, Waveform, by_mode, pulses_of

__all__: list[str] = []

#: Time within a symbol has this many bits.
TICK_BITS = 5
#: Symbols by which those on `o` trail the glances, so that their timing is known before they come.
DELAY = 9

#: The filter's output, at a symbol's centre or else at the start of a `quarter` of the free clock.
#: A `fine` vector has `FINE_BITS` after the point.
FILTERED = data.StructLayout({"vector": VECTOR, "quarter": 2, "centre": 1, "fine": 1})
FINE_BITS = 4

_TICKS = 1 << TICK_BITS
_HALF_BITS = TICK_BITS + 2  # of an address within half a pulse
_RING_DEPTH = 256
_FAINT_BITS = 9  # vectors within this cannot overflow the finer scale
_TAP = signed(16)
_GUARD_BITS = 10


def _stride(pulse: Pulse) -> int:
    """Ticks from one vector to the next."""
    return _TICKS * pulse.rate * decimation(pulse) // SAMPLE_RATE


def _taps(pulse: Pulse) -> list[int]:
    heights = pulse.shape((np.arange(1 << _HALF_BITS) + 0.5) / _TICKS)
    scale = 2**_TAP.width * _stride(pulse) / _TICKS / gain(pulse) / ToPolar.GAIN
    return [round(scale * height) for height in heights]


class SymbolSampler(wiring.Component):
    """Vectors from a `Downconverter` on `i`, filtered with the pulse of `waveforms[mode]`, on `o`.

    A free clock runs at the nominal symbol rate. `o` gives a glance at each quarter of it, and a
    symbol whenever that clock, `DELAY` symbols ago, read `instant`. However `instant` jumps,
    symbols are a half to one and a half periods apart. The gain is such that `ToPolar` then gives
    a steady carrier's amplitude. An output takes a clock for each vector in six symbols, and 4.
    """

    def __init__(self, waveforms: Sequence[Waveform]) -> None:
        self._waveforms = waveforms
        super().__init__(
            {
                "mode": In(range(len(waveforms))),
                "instant": In(TICK_BITS),
                "i": In(stream.Signature(VECTOR)),
                "o": Out(stream.Signature(FILTERED)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pulses = pulses_of(self._waveforms)
        words = [tap for pulse in pulses for tap in _taps(pulse)]
        m.submodules.taps = taps = memory.Memory(
            shape=_TAP, depth=len(words), init=words, attrs={"rom_style": "block"}
        )
        m.submodules.ring = ring = BlockRam(VECTOR, _RING_DEPTH)
        tap = taps.read_port()
        page = by_mode(self.mode, self._waveforms, lambda w: pulses.index(w.pulse))
        stride = by_mode(self.mode, self._waveforms, lambda w: _stride(w.pulse))
        delay = by_mode(self.mode, self._waveforms, lambda w: DELAY * _TICKS // _stride(w.pulse))

        now, wait = Signal(TICK_BITS), Signal(signed(TICK_BITS + 2))  # until the next symbol
        glance_due, symbol_due = Signal(), wait[-1]
        time = Signal(signed(_HALF_BITS + 1))  # of the vector being read, from the pulse's centre
        distance = Mux(time < 0, ~time, time)[:_HALF_BITS]
        reading, busy = Signal(), Signal(2)
        idle = ~reading & ~busy.any() & ~self.o.valid
        m.d.comb += [
            self.i.ready.eq(~reading & ~glance_due & ~symbol_due),
            ring.write.eq(transfer(self.i)),
            ring.write_data.eq(self.i.payload),
            tap.addr.eq(Cat(distance, page)),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += [
                ring.write_address.eq(ring.write_address + 1),
                now.eq(now + stride),
                wait.eq(wait - stride),
                glance_due.eq((now[:-2] + stride)[TICK_BITS - 2]),
            ]
        with m.Elif(idle & (glance_due | symbol_due)):
            # Each fell due a few ticks ago, and the taps start that much further from the centre.
            late = Mux(glance_due, now, ~wait)[: TICK_BITS - 2]
            m.d.sync += [
                time.eq(REACH * _TICKS | late),
                ring.read_address.eq(ring.write_address + Mux(glance_due, -1, -1 - delay)),
                reading.eq(1),
                glance_due.eq(0),
                self.o.payload.quarter.eq(now[-2:]),
                self.o.payload.centre.eq(~glance_due),
            ]
            with m.If(~glance_due):
                ahead = (self.instant + ~now)[:TICK_BITS]
                m.d.sync += wait.eq(Cat(ahead, ~ahead[-1]))
        with m.If(reading):
            m.d.sync += [
                time.eq(time - stride),
                ring.read_address.eq(ring.read_address - 1),
                reading.eq(time >= -REACH * _TICKS),
            ]

        m.d.sync += busy.eq(Cat(reading, busy))
        with m.If(busy == 0b10):
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        # A faint signal needs the finer scale, but the leakage of a loud one elsewhere must not.
        fine = self.o.payload.fine
        tops = (word[_FAINT_BITS:] for word in ring.read_data)
        with m.If(idle):
            m.d.sync += fine.eq(1)
        with m.Elif(busy[0] & Cat(top.any() & ~top.all() for top in tops).any()):
            m.d.sync += fine.eq(0)
        for word, result in zip(ring.read_data, self.o.payload.vector, strict=True):
            product = Signal(signed(SAMPLE.width + _TAP.width), reset_less=True)
            total = Signal(signed(SAMPLE.width + _GUARD_BITS))
            m.d.sync += product.eq(word * tap.data)
            m.d.comb += result.eq(Mux(fine, total[_GUARD_BITS - FINE_BITS :], total[_GUARD_BITS:]))
            with m.If(transfer(self.o)):
                m.d.sync += total.eq(0)
            with m.Elif(busy[-1]):
                m.d.sync += total.eq(total + product.shift_right(_TAP.width - _GUARD_BITS))
        return m
