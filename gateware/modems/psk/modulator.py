"""Bits to shaped PSK."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...ports import FULL_SCALE, SAMPLE, transfer
from .waveform import PHASE_BITS, REACH, SAMPLE_RATE, Pulse, Waveform, by_mode, pulses_of

__all__: list[str] = []

#: The highest that the envelope can go, as a fraction of full scale.
PEAK = 0.7

_SPAN = 2 * REACH
_HEIGHT = signed(8)
_UNITY = _HEIGHT.width - 1
_SINE_BITS = 8


def _ticks(pulse: Pulse) -> Fraction:
    """Samples in a symbol. Time counts in ticks: a symbol has the numerator of them, and a sample
    the denominator."""
    return Fraction(SAMPLE_RATE, pulse.rate)


def _later_half(pulse: Pulse) -> list[int]:
    """The pulse's height at each tick after its centre, padded to a power of two."""
    period = _ticks(pulse).numerator
    heights = pulse.shape((np.arange(REACH * period) + 0.5) / period)
    overlap = abs(heights).reshape(REACH, period).sum(axis=0)
    words = np.rint(heights / (overlap + overlap[::-1]).max() * 2**_UNITY).astype(int).tolist()
    return [*words, *[0] * (2 ** ceil_log2(len(words)) - len(words))]


class PskModulator(wiring.Component):
    """Bits on `i` to samples of `waveforms[mode]` on `o`; silence without them.

    In BPSK a 0 reverses the carrier. In QPSK 11, 10, 00 and 01 advance it by 0 to 3 quarter turns.
    A symbol peaks 3 symbols after `i` gives its first bit. Every pulse is sent whole, so there is
    no click; `sending` is high until the last has left, and `mode` must hold meanwhile.

    A sample is the sum of six pulses, each times the carrier at its own phase, and takes 9 clocks.
    """

    def __init__(self, waveforms: Sequence[Waveform]) -> None:
        self._waveforms = waveforms
        super().__init__(
            {
                "mode": In(range(len(waveforms))),
                "i": In(stream.Signature(1)),
                "o": Out(stream.Signature(SAMPLE)),
                "sending": Out(1),
            }
        )

    def _of_pulse(self, constant: Callable[[Pulse], int]) -> Value:
        return by_mode(self.mode, self._waveforms, lambda waveform: constant(waveform.pulse))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        period = self._of_pulse(lambda pulse: _ticks(pulse).numerator)
        stride = self._of_pulse(lambda pulse: _ticks(pulse).denominator)
        last_tick = self._of_pulse(lambda p: _ticks(p).numerator - _ticks(p).denominator)
        # The symbols under way, newest first: whether each is there, and its quarter turns.
        present, quarters = Signal(_SPAN), Signal(2 * _SPAN)
        tick, phase = Signal(len(period)), Signal(PHASE_BITS)
        first_bit, half_done = Signal(), Signal()

        step = transfer(self.o)
        symbol_ends = Signal()
        m.d.comb += [
            self.sending.eq(present.any()),
            symbol_ends.eq((tick >= last_tick) | ~self.sending),
            self.i.ready.eq(step & (symbol_ends | half_done)),
        ]
        with m.If(step):
            m.d.sync += [
                phase.eq(phase + self._of_pulse(lambda pulse: pulse.increment)),
                tick.eq(Mux(self.sending, Mux(symbol_ends, tick - last_tick, tick + stride), 0)),
                half_done.eq(0),
            ]
            with m.If(symbol_ends):
                quadrature = by_mode(self.mode, self._waveforms, lambda w: w.quadrature)
                reverse = self.i.valid & ~self.i.payload
                m.d.sync += [
                    present.eq(Cat(self.i.valid, present)),
                    quarters.eq(Cat(quarters[0], quarters[1] ^ reverse, quarters)),
                    first_bit.eq(self.i.payload),
                    half_done.eq(self.i.valid & quadrature),
                ]
            # A pulse is still nothing in its first sample, so its second bit can come in the next.
            with m.Elif(half_done & self.i.valid):
                m.d.sync += quarters[:2].eq(quarters[:2] + (first_bit ^ self.i.payload))

        age, reading = Signal(range(_SPAN)), Signal()
        since_start = Signal(len(period) + ceil_log2(_SPAN))
        with m.If(step):
            m.d.sync += [age.eq(0), since_start.eq(0), reading.eq(self.sending)]
        with m.Elif(reading):
            m.d.sync += [
                age.eq(age + 1),
                since_start.eq(since_start + period),
                reading.eq(age != _SPAN - 1),
            ]
        time = since_start + tick + self._of_pulse(lambda pulse: -REACH * _ticks(pulse).numerator)
        angle = phase[-_SINE_BITS:] + quarters.word_select(age, 2).shift_left(_SINE_BITS - 2)

        product = Signal(signed(SAMPLE.width + _HEIGHT.width), reset_less=True)
        wanted, busy = Signal(2), Signal(2)
        m.d.sync += [
            product.eq(self._height(m, time) * self._sine(m, angle)),
            wanted.eq(Cat(reading & present.bit_select(age, 1), wanted)),
            busy.eq(Cat(reading, busy)),
        ]
        with m.If(step):
            m.d.sync += self.o.payload.eq(0)
        with m.Elif(wanted[-1]):
            m.d.sync += self.o.payload.eq(self.o.payload + product.shift_right(_UNITY))
        m.d.comb += self.o.valid.eq(~reading & ~busy.any())
        return m

    def _height(self, m: Module, time: Value) -> Value:
        """The pulse at `time` ticks from its centre, a clock later."""
        halves = {pulse: _later_half(pulse) for pulse in pulses_of(self._waveforms)}
        words: list[int] = []
        starts = {}
        # Longest first, so that each starts at a multiple of its length and needs no adder.
        for pulse in sorted(halves, key=lambda pulse: -len(halves[pulse])):
            starts[pulse] = len(words)
            words += halves[pulse]
        m.submodules.pulses = table = memory.Memory(
            shape=_HEIGHT, depth=len(words), init=words, attrs={"rom_style": "block"}
        )
        port = table.read_port()
        m.d.comb += port.addr.eq(self._of_pulse(starts.__getitem__) | Mux(time < 0, ~time, time))
        return port.data

    def _sine(self, m: Module, angle: Value) -> Value:
        """The carrier at `angle`, a clock later."""
        angles = 2 * np.pi * np.arange(2**_SINE_BITS) / 2**_SINE_BITS
        words = np.rint(PEAK * FULL_SCALE * np.sin(angles)).astype(int).tolist()
        m.submodules.sine = table = memory.Memory(shape=SAMPLE, depth=len(words), init=words)
        port = table.read_port()
        m.d.comb += port.addr.eq(angle)
        return port.data
