"""Frames that a host began and never finished."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import transfer
from ...station.access import TIME_UNIT
from ...timing import reached
from .slip import SLIP_EVENT

__all__: list[str] = []

# In `TIME_UNIT`s. A USB serial adapter may hold bytes back for 16 ms.
_AT_ONCE, _PAUSE, _GONE = 3, 10, 100


class StubGuard(wiring.Component):
    """`SLIP_EVENT`s from `i` to `o`, with a pulse on `abort` where a frame was left unfinished.

    That is after a second's silence `in_frame`, when `gone` pulses too. It is also where a pause
    of 0.1 s is followed by a FEND and, within 20 ms, by a byte: a new client is opening its first
    frame. So a FEND after a pause is held back for up to 30 ms. Both shorter times grow by two
    characters at `serial_baud`.

    `unit` pulses for each `TIME_UNIT`. Silence does not count while the host is `paused`, and
    `error` aborts the frame at once.
    """

    def __init__(self, *, serial_baud: float) -> None:
        self._slack = min(int(20 / serial_baud / TIME_UNIT), _GONE // 2)
        super().__init__(
            {
                "i": In(stream.Signature(SLIP_EVENT)),
                "o": Out(stream.Signature(SLIP_EVENT)),
                **{name: In(1) for name in ("unit", "in_frame", "paused", "error")},
                **{name: Out(1) for name in ("abort", "gone")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        silence, late, held = Signal(range(_GONE + 1)), Signal(), Signal()
        m.d.comb += [self.gone.eq(reached(silence, _GONE) | self.error), self.abort.eq(self.gone)]
        with m.If(transfer(self.i) | ~self.in_frame | (self.paused & ~held)):
            m.d.sync += [silence.eq(0), late.eq(0)]
        with m.Elif(self.unit):
            m.d.sync += [
                silence.eq(silence + 1),
                late.eq(late | reached(silence, _PAUSE + self._slack)),
            ]

        wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        ends = self.i.valid & self.i.payload.end
        with m.If(held):
            m.d.comb += [
                self.i.ready.eq(0),
                self.o.payload.end.eq(1),
                self.o.valid.eq(ends | reached(silence, _AT_ONCE + self._slack)),
                self.abort.eq(self.gone | (self.i.valid & ~self.o.valid)),
            ]
            m.d.sync += held.eq(~transfer(self.o) & ~self.abort)
        with m.Elif(late & ends & self.in_frame & ~self.gone):
            m.d.comb += [self.i.ready.eq(1), self.o.valid.eq(0)]
            m.d.sync += held.eq(1)
        return m
