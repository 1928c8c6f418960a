"""Bits to a band-limited waveform, from a table of pulses."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2
from numpy.typing import NDArray

from ..ports import FULL_SCALE, SAMPLE
from .fixed import times_constant

__all__ = ["Pulse", "PulseShaper"]

_MOST_PHASES = 64  # rounding time to this leaves noise about 40 dB down


_Shape = Callable[[NDArray[np.float64]], NDArray[np.float64]]


class Pulse(NamedTuple):
    """What each symbol adds to the waveform.

    `shape` maps time from the symbol's instant, in bits, to a fraction of full scale, and is used
    for `reach` bits either side. Its sign is the product of the symbols at `factors`, counted from
    this one: `(0,)` is ordinary linear modulation. `variants` are other shapes that a symbol may
    choose; every pulse of a shaper must have as many.
    """

    shape: _Shape
    reach: int
    factors: tuple[int, ...] = (0,)
    variants: tuple[_Shape, ...] = ()


class PulseShaper(wiring.Component):
    """Symbols on `i` (1 is +1, 0 is -1) to the sum of their `pulses` on `o`; silence without them.

    `o` is an array of `channels` samples, one or two. Two take symbols in turn, and `channel` says
    whose the next will be. `o` can give a sample every `clocks` clocks. The mean
    symbol rate is within 0.01 % of `baud`, and symbols fall between samples where they should.
    `variant` goes with the symbol on `i`: 0 is a pulse's `shape`, and 1 the first of its
    `variants`. `double_speed` doubles the symbol rate, and may change while `sending` is low.

    A symbol's instant comes `delay` bits after `i` gives it. Every pulse is sent whole, so a
    transmission starts and ends without a click; `sending` is high until the last has left.
    """

    def __init__(
        self, pulses: Sequence[Pulse], *, sample_rate: float, baud: float, channels: int = 1
    ) -> None:
        if not 0 < baud <= sample_rate / 2:
            raise ValueError(f"Baud must be above 0 and at most {sample_rate / 2:g}, not {baud!r}")
        if channels not in (1, 2):
            raise ValueError(f"A pulse shaper has one or two channels, not {channels!r}")
        exact = sample_rate / baud
        self._bit_samples = Fraction(exact).limit_denominator(round(1e4 / exact) + 1)
        self._coarsening = max(0, ceil_log2(self._bit_samples.numerator) - ceil_log2(_MOST_PHASES))
        self.delay = max(pulse.reach + max(pulse.factors) for pulse in pulses)
        # Each look-up is one pulse of the symbol that is `age` bits old.
        self._lookups = [
            (pulse, self.delay + bits)
            for pulse in pulses
            for bits in range(-pulse.reach, pulse.reach)
        ]
        self.clocks = len(self._lookups) + 2
        self._variants = 1 + len(pulses[0].variants)
        self._table = self._tabulate(channels)
        super().__init__(
            {
                "i": In(stream.Signature(1)),
                "variant": In(range(self._variants)),
                "double_speed": In(1),
                "o": Out(stream.Signature(data.ArrayLayout(SAMPLE, channels))),
                "channel": Out(range(channels)),
                "sending": Out(1),
            }
        )

    def _tabulate(self, channels: int) -> list[int]:
        """A row for each time within a bit, and in it an entry for each variant and look-up."""
        period, width = self._bit_samples.numerator, 1 << self._coarsening
        times = (np.arange(0, period, width) + (width - 1) / 2) / period
        table = np.zeros((len(times), self._variants, 1 << ceil_log2(len(self._lookups))))
        peaks = np.zeros((channels, len(times)))
        for index, (pulse, age) in enumerate(self._lookups):
            for variant, shape in enumerate((pulse.shape, *pulse.variants)):
                table[:, variant, index] = np.round(FULL_SCALE * shape(times + age - self.delay))
            peaks[age % channels] += abs(table[..., index]).max(axis=1)
        if peaks.max() > FULL_SCALE:
            raise ValueError(f"These pulses add up to {peaks.max() / FULL_SCALE:.2f} of full scale")
        return [int(entry) for entry in table.ravel()]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.table = table = memory.Memory(
            shape=SAMPLE, depth=len(self._table), init=self._table, attrs={"rom_style": "block"}
        )
        port = table.read_port()
        period, step = self._bit_samples.numerator, self._bit_samples.denominator
        length = 1 + max(age - min(pulse.factors) for pulse, age in self._lookups)
        negative, present = Signal(length), Signal(length)
        variants = Signal(data.ArrayLayout(self.variant.shape(), length))
        phase, index = Signal(range(period)), Signal(range(len(self._lookups)))
        reading, adding = Signal(), Signal()

        # The next sample is summed while `o` holds this one, so a slow reader costs no time.
        totals, advance, holding = Signal.like(self.o.payload), Signal(), Signal()
        active = present.any()
        with m.If(advance):
            m.d.sync += [self.o.payload.eq(totals), self.o.valid.eq(1), holding.eq(active)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        def paced(figure: Callable[[int], Value | int]) -> Value:
            return Mux(self.double_speed, figure(2 * step), figure(step))

        def looked_up(field: Callable[[Pulse, int], Value]) -> Value:
            return Value.cast(Array(field(*lookup) for lookup in self._lookups)[index])

        bit_ends = paced(lambda step: phase >= period - step) | ~active
        row = times_constant(phase[self._coarsening :], self._variants)
        row += looked_up(lambda _, age: variants[age])
        m.d.comb += [
            advance.eq(~reading & ~adding & (self.o.ready | ~self.o.valid)),
            self.i.ready.eq(advance & bit_ends),
            self.sending.eq(active | holding),
            port.addr.eq(Cat(index, row)),
        ]
        with m.If(self.i.ready):
            m.d.sync += [
                negative.eq(Cat(~self.i.payload, negative)),
                present.eq(Cat(self.i.valid, present)),
                variants.eq(Cat(self.variant, variants)),
                self.channel.eq(~self.channel),
            ]
        with m.If(advance):
            m.d.sync += [
                phase.eq(
                    Mux(active, phase + paced(lambda step: Mux(bit_ends, step - period, step)), 0)
                ),
                index.eq(0),
                reading.eq(active | self.i.valid),
            ]
        with m.Elif(reading):
            m.d.sync += [index.eq(index + 1), reading.eq(index != len(self._lookups) - 1)]

        subtract, wanted, channel = Signal(), Signal(), Signal.like(self.channel)
        m.d.sync += [
            adding.eq(reading),
            subtract.eq(looked_up(lambda p, age: Cat(negative[age - f] for f in p.factors).xor())),
            wanted.eq(reading & looked_up(lambda _, age: present[age])),
            channel.eq(~self.channel ^ looked_up(lambda _, age: Const(age % 2))),
        ]
        term = port.data ^ subtract.as_signed()
        for number, total in enumerate(totals):
            with m.If(advance):
                m.d.sync += total.eq(0)
            with m.Elif(wanted & (channel == number)):
                m.d.sync += total.eq(total + term + subtract)
        return m
