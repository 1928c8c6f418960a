"""A. G. Cooper's demodulator: the sign of the delayed signal switches the signal itself."""

import math

import numpy as np
from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2
from numpy.typing import NDArray

from ...dsp.shift_add import ShiftAddEngine
from ...dsp.shift_add_program import Line, Program, Sum
from ...ports import SAMPLE, Probe, transfer
from ...timing import CLOCK_HZ, Divider
from ..afsk import Keying

__all__ = ["DelayDemodulator"]

_SAMPLES_A_CYCLE = 7  # with fewer, the sign's harmonics alias into the data
_MOST_STEPS = CLOCK_HZ // 48_000 - 10  # a sample's clocks, less a margin
_FEWEST_READINGS = 10  # in a bit
_LARGEST_TAP = 7
# Lengths, in bits.
_BAND_SPAN, _LONGEST_DELAY, _SOFT_SPAN, _STRENGTH_SPAN = 1.55, 0.65, 0.8, 0.55


class DelayDemodulator(wiring.Component):
    """Samples on `i` to soft levels on `o`, positive for mark, `per_bit` to a bit.

    A band filter, a mixer and a moving sum, all on one `ShiftAddEngine`. Over the mixer's delay,
    one tone turns by about a whole number of cycles and the other by half a cycle more. With
    `strength`, each level follows a word for the signal's mean size, which makes them a
    `CharacterFinder`'s readings. A steady tone gives `gain` times its peak. No input overflows.
    """

    bonus = False

    def __init__(self, keying: Keying, *, sample_rate: int, strength: bool = False) -> None:
        _check(keying, sample_rate)
        self._keying = keying
        decimation = int(sample_rate / (_SAMPLES_A_CYCLE * max(keying.mark, keying.space)))
        self._rate = sample_rate / decimation
        self._bit = self._rate / keying.baud
        self._stride = max(1, int(self._bit / _FEWEST_READINGS))
        self.per_bit = self._bit / self._stride
        self.delay, polarity = self._choose_delay()

        program = Program()
        share = 2.0 ** -decimation.bit_length()
        taps = self._band_taps()
        band = program.keep(program.take(count=decimation, weight=share).filtered(taps.tolist()))
        soft_length, strength_length = (round(s * self._bit) for s in (_SOFT_SPAN, _STRENGTH_SPAN))
        scale = 2.0 ** -ceil_log2(soft_length)
        if strength:
            # The mixer and the longer sum make the level later; this waits to match it.
            wait = round((soft_length + self.delay - strength_length) / 2)
            weight = round(4 * soft_length / strength_length) / 4 * scale
            size = program.keep(abs(band[wait]))
            program.emit(_moving_sum(size, strength_length) * weight)
        mixed = program.keep(band[0].times_sign(band[self.delay]) * polarity)
        program.emit(_moving_sum(mixed, soft_length) * scale, tag=1)
        if len(program.steps) > _MOST_STEPS:
            raise ValueError(
                f"The delay modem's filters would be too long at {keying.baud:g} baud on these "
                "tones; use a higher baud, lower tones, or --modem bell202"
            )
        self.engine = ShiftAddEngine(program, tag=1)

        tones = np.array([keying.mark, keying.space])
        response = abs(np.exp(2j * np.pi * np.outer(tones, range(len(taps))) / self._rate) @ taps)
        response *= decimation * share * np.sinc(tones / self._rate)
        self.gain = float(response.mean()) * 2 / math.pi * soft_length * scale
        super().__init__({"i": In(stream.Signature(SAMPLE)), "o": Out(stream.Signature(SAMPLE))})
        self.probes = {"mixer": Probe(transfer(self.o) & self.engine.o.payload.tag, self.o.payload)}

    def _choose_delay(self) -> tuple[int, int]:
        """The delay that best sets the tones apart, and the sign that makes mark positive."""
        delays = np.arange(1, int(_LONGEST_DELAY * self._bit) + 1)
        mark, space = (np.cos(math.tau * hz * delays / self._rate) for hz in self._keying[1:])
        contrast = np.minimum(abs(mark), abs(space)) * (mark * space < 0)
        best = int(contrast.argmax())
        if contrast[best] < 0.6:
            raise ValueError(
                f"No delay within a bit tells {self._keying.mark:g} Hz from {self._keying.space:g}"
                " Hz; move the tones apart, lower the baud, or use --modem bell202"
            )
        return int(delays[best]), int(np.sign(mark[best]))

    def _band_taps(self) -> NDArray[np.float64]:
        baud, mark, space = self._keying
        width = max(abs(mark - space) + baud / 2, 4 / 3 * baud)
        count = round(_BAND_SPAN * self._bit) | 1
        times = (np.arange(count) - count // 2) / self._rate
        # Odd symmetry keeps DC out, however the taps round.
        shape = np.sin(math.pi * (mark + space) * times) * np.sinc(width * times)
        shape *= np.kaiser(count, 1.5)
        taps = np.round(shape / abs(shape).max() * _LARGEST_TAP)
        return taps / 2 ** ceil_log2(int(abs(taps).sum()))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.engine = engine = self.engine
        m.submodules.stride = stride = Divider(self._stride)
        wanted = Signal(init=1)
        wiring.connect(m, wiring.flipped(self.i), engine.i)
        m.d.comb += [
            stride.tick.eq(transfer(engine.o) & engine.o.payload.tag),
            self.o.payload.eq(engine.o.payload.value),
            self.o.valid.eq(engine.o.valid & wanted),
            engine.o.ready.eq(self.o.ready | ~wanted),
        ]
        with m.If(stride.tick):
            m.d.sync += wanted.eq(stride.o)
        return m


def _moving_sum(line: Line, length: int) -> Sum:
    return line.filtered([1] * length)


def _check(keying: Keying, sample_rate: int) -> None:
    baud, *tones = keying
    highest = sample_rate / 2 / _SAMPLES_A_CYCLE
    fastest = min(1.1 * min(tones), 0.7 * max(tones))
    if max(tones) > highest:
        raise ValueError(f"The delay modem hears tones up to {highest:.0f} Hz, not {max(tones):g}")
    if baud > fastest:
        raise ValueError(
            f"The delay modem cannot hear {baud:g} baud on {keying.mark:g} Hz and "
            f"{keying.space:g} Hz; use {int(fastest)} baud or less"
        )
