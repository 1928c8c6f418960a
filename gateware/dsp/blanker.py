"""A noise blanker, for the clicks of ignition and lightning."""

from collections.abc import Iterable, Iterator

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import SAMPLE, transfer

__all__ = ["ClickBlanker"]

_MEAN_SHIFT = 6
_THRESHOLD_SHIFT = 2
_AFTER = 3  # samples blanked from a loud one on, for the ringing of a radio's filter


class ClickBlanker(wiring.Component):
    """Samples from `i` to `o`, one sample late, with silence in place of each click.

    A click is a sample of four times the mean size of the last 64 or so, which a steady tone
    never is. It is silenced with the one before it and the two after, which suits voice-band audio
    at 6 to 12 kHz. `blanked` goes with each sample on `o`. Clicks count towards the mean, so a
    signal that starts from silence loses about 20 samples and no more. A sample takes two clocks.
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
        total = previous = remaining = 0
        for sample in samples:
            size, mean = max(sample, ~sample), -(-total >> _MEAN_SHIFT)
            loud = size >> _THRESHOLD_SHIFT >= mean
            blanked, remaining = loud or remaining > 0, _AFTER if loud else max(0, remaining - 1)
            yield 0 if blanked else previous, blanked
            total, previous = total + size - mean, sample

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        sample, previous = self.i.payload, Signal(SAMPLE)
        size = Mux(sample[-1], ~sample, sample)[:-1]
        # Kept below zero, so that comparing with it is adding.
        total = Signal(signed(SAMPLE.width + _MEAN_SHIFT))
        less_mean = total.shift_right(_MEAN_SHIFT)
        loud = ~(less_mean + size[_THRESHOLD_SHIFT:])[-1]
        recent = Signal(_AFTER)
        blanked = loud | recent.any()
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(transfer(self.i)):
            m.d.sync += [
                total.eq(total - (less_mean + size)),
                recent.eq(Cat(loud, recent)),
                previous.eq(sample),
                self.o.payload.eq(Mux(blanked, 0, previous)),
                self.blanked.eq(blanked),
                self.o.valid.eq(1),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
