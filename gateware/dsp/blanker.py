"""A noise blanker, for the clicks of ignition and lightning."""

from collections.abc import Iterable, Iterator

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE, transfer

__all__ = ["ClickBlanker"]

# The level falls 1/512 of the way to a smaller sample, and rises 16 times as fast to a larger one.
# A plain mean would take the louder tone of a badly tilted signal for clicks.
_FALL_SHIFT, _RISE_SHIFT = 9, 4
# Filters spread a click over the samples before and after its loud one. Noise is sometimes as loud,
# so silencing more of them costs weak frames.
_BEFORE, _AFTER = 1, 2


class ClickBlanker(wiring.Component):
    """Samples from `i` to `o`, one sample late, with silence in place of each click.

    A level follows the signal's peaks, a little below them, and a click is a sample of twice that.
    It is silenced with the one before it and the two after, which suits voice-band audio at 6 to
    12 kHz. `blanked` goes with each sample on `o`. Clicks raise the level too, so a signal that
    starts from silence loses about 35 samples and no more. A sample takes two clocks.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(SAMPLE)),
                "blanked": Out(1),
            }
        )

    @staticmethod
    def model(samples: Iterable[int]) -> Iterator[tuple[int, bool]]:
        """`o` and `blanked`, as each of `samples` is taken."""
        total, remaining, waiting = 0, 0, [0] * _BEFORE
        for sample in samples:
            size, level = max(sample, ~sample), -(-total >> _FALL_SHIFT)
            loud, excess = size >> 1 >= level, size - level
            remaining = _BEFORE + 1 + _AFTER if loud else max(0, remaining - 1)
            oldest, *waiting = *waiting, sample
            yield 0 if remaining else oldest, remaining > 0
            total += excess if excess < 0 else excess << _RISE_SHIFT

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        sample, waiting = self.i.payload, Signal(_BEFORE * SAMPLE.width)
        size = Mux(sample[-1], ~sample, sample)[:-1]
        # Kept below zero, so that comparing with it is adding.
        total, excess = Signal(signed(SAMPLE.width + _FALL_SHIFT)), Signal(SAMPLE)
        less_level = total.shift_right(_FALL_SHIFT)
        loud = ~(less_level + size[1:])[-1]
        recent = Signal(_BEFORE + _AFTER)
        blanked = loud | recent.any()
        m.d.comb += [self.i.ready.eq(~self.o.valid), excess.eq(less_level + size)]
        with m.If(transfer(self.i)):
            m.d.sync += [
                total.eq(total - Mux(excess[-1], excess, excess.shift_left(_RISE_SHIFT))),
                recent.eq(Cat(loud, recent)),
                waiting.eq(Cat(waiting[SAMPLE.width :], sample)),
                self.o.payload.eq(Mux(blanked, 0, waiting)),
                self.blanked.eq(blanked),
                self.o.valid.eq(1),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
