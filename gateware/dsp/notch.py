"""A notch that finds a steady tone by itself, and takes it out."""

import math
from collections.abc import Callable, Iterable, Iterator

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE, transfer
from .fixed import wrap

__all__ = ["WhistleNotch"]

_TUNING = signed(16)  # minus twice the cosine of the angle that the tone turns in a sample
_TUNING_POINT = 14
# Once it is on, the tuning moves by these finer steps: so slowly that it cannot follow a
# transmitter from a steady tone to the strongest line of its flags.
_FINE_BITS = 2
_SEARCH_STEP, _CLOSING_STEP = 128 << _FINE_BITS, 4 << _FINE_BITS
_HIT, _MISS = 1, -2  # so the score rises if 2 in 3 signs are foreseen, as for a tone 5 dB down


class WhistleNotch(wiring.Component):
    """Samples from `i` to `o`, with no latency, less the strongest steady tone once it is `on`.

    A resonator at least `width` Hz wide predicts each sample, and is tuned towards what it missed:
    quickly at first, and slowly once it has a tone. A score counts how often it foresees the sign,
    so only rounding limits it: a tone of 300 units comes out 18 dB down, and louder ones more. A
    pure tone fills the score in between a half and all of `patience` seconds, and the notch goes
    off again when the score is empty. Until it is on, `o` is `i`.

    A preamble can pass for a tone, so with a full score it raises `asking`, and takes no sample
    until that is `answered`. If it is not `allowed` to come on, it asks again later. Undriven,
    those two say yes. Samples may come every other clock. A resonator that overflows starts again,
    and `o` wraps if a sample is further than full scale from its prediction.
    """

    def __init__(self, *, sample_rate: float, width: float, patience: float) -> None:
        if not sample_rate / 5000 <= width <= sample_rate / 50:
            raise ValueError(
                f"Width must be from {sample_rate / 5000:g} to {sample_rate / 50:g} Hz, "
                f"not {width!r}"
            )
        if patience * sample_rate < 64:
            raise ValueError(f"Patience must be 64 samples or more, not {patience!r} s")
        self._shift = int(math.log2(sample_rate / (math.tau * width)))
        self._score_bits = int(math.log2(patience * sample_rate))
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(SAMPLE)),
                "on": Out(1),
                "asking": Out(1),
                "answered": In(1, init=1),
                "allowed": In(1, init=1),
            }
        )

    def model(
        self, samples: Iterable[int], allowed: Callable[[], bool] = lambda: True
    ) -> Iterator[int]:
        """`o`, as each of `samples` is taken."""
        newest = older = tuning = score = 0
        full, on, overflowed = 1 << self._score_bits, False, False
        for sample in samples:
            antidote = (tuning >> _FINE_BITS) * newest + older >> _TUNING_POINT
            missed = wrap(sample + antidote, SAMPLE.width)
            yield missed if on else sample

            step = 1 if on else _CLOSING_STEP if score >= full // 4 else _SEARCH_STEP
            tuning += step if (missed < 0) != (newest < 0) else -step
            tuning = wrap(tuning, _TUNING.width + _FINE_BITS)
            older = newest << _TUNING_POINT | newest % 2**_TUNING_POINT
            following = (missed >> self._shift) - antidote
            overflows = following != wrap(following, SAMPLE.width)
            newest, overflowed = 0 if overflows or overflowed else following, overflows

            scored = score + (_HIT if (sample < 0) != (antidote < 0) else _MISS)
            if scored < 0:
                score, on = 0, False
            elif scored < full:
                score = scored
            elif not on:
                on = allowed()
                score -= 0 if on else full // 2

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        sample, step, settling = self.i.payload, transfer(self.i), Signal()
        m.d.sync += settling.eq(step)
        m.d.comb += [
            self.o.valid.eq(self.i.valid & ~settling & ~self.asking),
            self.i.ready.eq(self.o.ready & ~settling & ~self.asking),
        ]

        # The antidote is the prediction negated, and `unmissed` the miss inverted, so that nothing
        # is subtracted. A DSP block takes in no register with a constant bit, so `older` has
        # the sample's own low bits below its point.
        tuning, newest, overflowed = Signal(_TUNING.width + _FINE_BITS), Signal(SAMPLE), Signal()
        older = Signal(signed(SAMPLE.width + _TUNING_POINT), reset_less=True)
        total = Signal(signed(SAMPLE.width + _TUNING.width), reset_less=True)
        antidote = total.shift_right(_TUNING_POINT)
        unmissed, following = Signal(SAMPLE), Signal(antidote.shape())
        top = following[SAMPLE.width - 1 :]
        overflows = top.any() & ~top.all()
        m.d.sync += total.eq(tuning[_FINE_BITS:].as_signed() * newest + older)
        m.d.comb += [
            unmissed.eq(~(sample + antidote)),
            following.eq(~(antidote + unmissed.shift_right(self._shift))),
            self.o.payload.eq(Mux(self.on, ~unmissed, sample)),
        ]

        score, scored = Signal(self._score_bits), Signal(signed(self._score_bits + 2))
        m.d.comb += scored.eq(score + Mux(sample[-1] != antidote[-1], _HIT, _MISS))
        up, down = (
            Mux(self.on, sign, Mux(score[-2:], sign * _CLOSING_STEP, sign * _SEARCH_STEP))
            for sign in (1, -1)
        )
        with m.If(step):
            m.d.sync += [
                tuning.eq(tuning + Mux(unmissed[-1] == newest[-1], up, down)),
                older.eq(Cat(newest[:_TUNING_POINT], newest)),
                newest.eq(Mux(overflows | overflowed, 0, following)),
                overflowed.eq(overflows),
            ]
            with m.If(scored[-1]):
                m.d.sync += [score.eq(0), self.on.eq(0)]
            with m.Elif(scored[-2]):
                m.d.sync += self.asking.eq(~self.on)
            with m.Else():
                m.d.sync += score.eq(scored)
        with m.If(self.asking & self.answered):
            m.d.sync += [self.asking.eq(0), self.on.eq(self.allowed), score[-1].eq(self.allowed)]
        return m
