"""Tone amplitudes as logarithms, which is all the gain control that the receiver needs."""

from amaranth import Module, Mux, Signal, unsigned
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...dsp.fixed import saturate
from ...dsp.logarithm import eighth_octaves
from ...dsp.polar import polar
from .clock import READING
from .detector import DECISION
from .lanes import ERROR, clip

__all__ = ["LOUDNESS", "ToneContrast"]

#: An amplitude in eighths of an octave, 0.75 dB each.
LOUDNESS = unsigned(7)


class ToneContrast(wiring.Component):
    """Keep the `LOUDNESS` of the latest `mark` and `space`, and measure the timing error.

    `i` is a correlation, taken at `step`. One that is centred on an edge holds both tones alike
    if the clock is right, and more of the new tone if it is `late`. That is given from two clocks
    after the edge's mark until `clear`, if `decision` bears out that the tone changed there.
    `loudness` is that of `i` at any time, so that others can borrow the logarithm between steps.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(polar(READING)),
                "step": In(1),
                "clear": In(1),
                "decision": In(DECISION),
                "mark": Out(LOUDNESS),
                "space": Out(LOUDNESS),
                "late": Out(ERROR),
                "loudness": Out(LOUDNESS),
            }
        )

    @staticmethod
    def model(*, mark: int, space: int, recent: int) -> int:
        """`late`, from the loudness of the tones at an edge."""
        direction = (recent >> 1 & 1) - (recent >> 2 & 1)
        return clip(direction * clip(mark - space, ERROR), ERROR)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        measured, contrast = Signal(), Signal(ERROR)
        m.d.comb += self.loudness.eq(eighth_octaves(self.i.magnitude))
        m.d.sync += measured.eq(self.step & self.i.tag.edge & self.i.tag.tone)
        with m.If(self.step & self.i.tag.tone):
            m.d.sync += self.mark.eq(self.loudness)
        with m.Elif(self.step):
            m.d.sync += self.space.eq(self.loudness)
        with m.If(self.clear):
            m.d.sync += contrast.eq(0)
        with m.Elif(measured):
            m.d.sync += contrast.eq(saturate(self.mark - self.space, ERROR.width))
        after, before = self.decision.recent[1:3]
        with m.If(after != before):
            m.d.comb += self.late.eq(saturate(Mux(after, contrast, -contrast), ERROR.width))
        return m
