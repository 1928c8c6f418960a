"""Data, clock and carrier from a two-level signal, after the WA4DSY modem."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import CONFIDENCE, Probe, transfer
from .bit_sampler import ADJUST, half_bit
from .slicer import TrackingSlicer
from .squelch import NoiseSquelch
from .timing_loop import TimingLoop

__all__ = ["BitDetector", "decision"]

_QUOTIENT_BITS = 4


def decision(width: int) -> data.StructLayout:
    """A bit's `level`, and the `margin` by which its sample stood above the threshold."""
    return data.StructLayout({"level": 1, "margin": signed(width + 1)})


def _eighths(m: Module, margin: Value, amplitude: Value) -> Value:
    """The size of `margin` over `amplitude`, by long division in one clock; at most 7."""
    rest, eighths = margin ^ margin[-1].as_signed(), Signal(CONFIDENCE)
    for place, digit in enumerate(reversed(eighths), start=1):
        left = Signal(signed(len(margin) + 1))
        m.d.comb += [left.eq(rest - (amplitude >> place)), digit.eq(left >= 0)]
        rest = Mux(left >= 0, left, rest)
    return eighths


class BitDetector(wiring.Component):
    """A `TrackingSlicer`, a `TimingLoop` and a `NoiseSquelch`, fed by a `BitSampler`.

    A clean signal sampled on time is level at each bit's centre, but for the slope that unequal
    neighbours give it. What slope is left there, over the amplitude, is the noise; signed by the
    bit, it is the timing error. So neither depends on level, offset or polarity.

    `i` carries `half_bit`s, signed and `width` bits. `o` gives a `decision` one clock after each
    centre, and `adjust` is new 9 clocks after. `threshold` and `amplitude` are the slicer's,
    and `settled` is the loop's. `confidence` goes with `o`: its margin in eighths of the amplitude.
    """

    def __init__(self, *, width: int) -> None:
        self._slicer = TrackingSlicer(width=width)
        self._loop = TimingLoop()
        self._squelch = NoiseSquelch()
        super().__init__(
            {
                "i": In(stream.Signature(half_bit(signed(width)))),
                "o": Out(stream.Signature(decision(width))),
                "confidence": Out(CONFIDENCE),
                "adjust": Out(ADJUST),
                "carrier": Out(1),
                "settled": Out(1),
                "threshold": Out(signed(width)),
                "amplitude": Out(signed(width)),
            }
        )
        self.probes = {
            "filtered": Probe(transfer(self.i), self.i.payload.value),
            "centre": Probe(transfer(self.i) & self.i.payload.centre, self.i.payload.value),
            "threshold": Probe(transfer(self.o), self.threshold),
            "timing_error": Probe(self._loop.step, self._loop.error),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.slicer = slicer = self._slicer
        m.submodules.loop = loop = self._loop
        m.submodules.squelch = squelch = self._squelch
        width = len(slicer.i)
        edge, earlier_level = Signal(signed(width)), Signal()
        # How far the edges either side of the previous bit lie from where the decisions put them.
        residue, earlier_residue = Signal(signed(width + 1)), Signal(signed(width + 1))
        remainder, quotient = Signal(width + 1), Signal(_QUOTIENT_BITS)
        late, count = Signal(), Signal(range(_QUOTIENT_BITS))
        sixteenths = Cat(1, quotient)  # the middle of the quotient's step
        m.d.comb += [
            slicer.searching.eq(~squelch.carrier),
            slicer.steady.eq(loop.settled),
            loop.locked.eq(squelch.carrier),
            loop.error.eq(Mux(slicer.stuck, 0, Mux(late, -sixteenths, sixteenths))),
            # A steady level is as quiet as perfect data.
            squelch.slope.eq(Mux(slicer.stuck, -1, quotient)),
            squelch.stray.eq(slicer.stray | slicer.stuck),
            squelch.step.eq(loop.step),
            self.o.payload.level.eq(self.o.payload.margin >= 0),
            self.adjust.eq(loop.adjust),
            self.carrier.eq(squelch.carrier),
            self.settled.eq(loop.settled),
            self.threshold.eq(slicer.threshold),
            self.amplitude.eq(slicer.amplitude),
        ]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        with m.FSM():
            with m.State("take"):
                m.d.comb += self.i.ready.eq(~self.o.valid)
                with m.If(transfer(self.i) & self.i.payload.centre):
                    m.d.sync += [slicer.i.eq(self.i.payload.value), earlier_level.eq(slicer.level)]
                    m.next = "slice"
                with m.Elif(transfer(self.i)):
                    m.d.sync += edge.eq(self.i.payload.value)
            with m.State("slice"):
                m.d.comb += slicer.step.eq(1)
                margin = slicer.i - slicer.threshold
                m.d.sync += [
                    self.o.payload.margin.eq(margin),
                    self.confidence.eq(_eighths(m, margin, slicer.amplitude)),
                    self.o.valid.eq(1),
                ]
                m.next = "edge"
            with m.State("edge"):
                steady = Mux(slicer.level, slicer.ones, slicer.zeros)
                expected = Mux(slicer.level == earlier_level, steady, slicer.threshold)
                m.d.sync += [residue.eq(edge - expected), earlier_residue.eq(residue)]
                m.next = "slope"
            with m.State("slope"):
                slope = residue - earlier_residue
                m.d.sync += [
                    remainder.eq(slope ^ slope[-1].as_signed()),
                    late.eq(slope[-1] == earlier_level),
                ]
                m.next = "divide"
            with m.State("divide"):
                # A slope of twice the amplitude or more leaves all ones.
                left = remainder - slicer.amplitude
                doubled = Mux(left < 0, remainder, left) << 1
                m.d.sync += [
                    remainder.eq(Cat(doubled[:width], doubled[width : width + 2].any())),
                    quotient.eq(Cat(left >= 0, quotient)),
                    count.eq(count + 1),
                ]
                with m.If(count == _QUOTIENT_BITS - 1):
                    m.next = "steer"
            with m.State("steer"):
                m.d.comb += loop.step.eq(1)
                m.next = "take"
        return m
