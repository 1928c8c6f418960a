"""The smallest bit clock that serves for packets."""

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import CONFIDENCE, SAMPLE, line_bit, transfer
from ...timing import Timeout

__all__ = ["BitClock"]

_PHASE_BITS = 11
_QUIET_BITS = 15  # with no edge; HDLC has one in every seven


class BitClock(wiring.Component):
    """Soft levels on `i`, `per_bit` to a bit, to a line level for each bit on `o`, a clock later.

    Each edge takes a quarter off the phase error. `carrier` rises once edges within 3/16 bit of
    their place lead the others, which count three times, by 15. It falls when that lead is gone.
    `confidence` is half of the lead, so it marks a fade and not the very bit that is wrong.
    """

    lanes = 1

    def __init__(self, *, per_bit: float) -> None:
        if per_bit < 8:
            raise ValueError(f"Levels a bit must be 8 or more, not {per_bit!r}")
        self._step = round(2**_PHASE_BITS / per_bit)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(line_bit(self.lanes))),
                "confidence": Out(CONFIDENCE),
                "carrier": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.quiet = quiet = Timeout(_QUIET_BITS)
        level, phase, score = self.o.payload.level, Signal(signed(_PHASE_BITS)), Signal(4)
        # Edges belong at phase zero, and the middle of a bit is where the phase wraps.
        edge = transfer(self.i) & (level == self.i.payload[-1])
        following = Signal.like(phase)
        m.d.comb += [
            following.eq(phase + self._step - Mux(edge, phase >> 2, 0)),
            self.i.ready.eq(~self.o.valid),
            self.confidence.eq(score[1:]),
            quiet.tick.eq(transfer(self.o)),
            quiet.restart.eq(edge),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += [
                level.eq(~self.i.payload[-1]),
                phase.eq(following),
                self.o.valid.eq(~phase[-1] & following[-1]),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        timely = phase[-4:].as_signed().matches(*range(-3, 3))
        with m.If(quiet.expired | (edge & ~timely & (score < 3))):
            m.d.sync += [score.eq(0), self.carrier.eq(0)]
        with m.Elif(edge & timely & score.all()):
            m.d.sync += self.carrier.eq(1)
        with m.Elif(edge):
            m.d.sync += score.eq(score + Mux(timely, 1, -3))
        return m
