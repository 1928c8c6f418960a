"""Symbol timing from the envelope."""

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.fixed import saturate
from ...ports import SAMPLE, transfer
from .downconverter import VECTOR
from .gain import LOUDNESS

__all__: list[str] = []

_RISE = signed(4)  # just under 6 dB either way
_MEMORY_BITS = 6  # each axis is updated twice a symbol
_FRACTION_BITS = 4
_WIDTH = _RISE.width + _MEMORY_BITS + _FRACTION_BITS

#: The length of `o` where the envelope swings fully along one axis, as reversals make it.
FULL_RHYTHM = (2 ** (_RISE.width - 1) - 1) << SAMPLE.width - _RISE.width


class Rhythm(wiring.Component):
    """The envelope's beat at the symbol rate, averaged over 32 symbols.

    `i` is the `loudness` at each `quarter` of a free symbol clock, and after each fourth `o` gives
    a vector. Its angle is that clock's phase when the envelope peaks, which is at symbols' centres.
    Only ratios of loudness count, so a strong station is forgotten as soon as a weak one.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"loudness": LOUDNESS, "quarter": 2}))),
                "o": Out(stream.Signature(VECTOR)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        glance = self.i.payload
        last, opposite = Signal(LOUDNESS), Signal(LOUDNESS)
        # The axes take turns, and change places to share the adders.
        due, other = Signal(signed(_WIDTH)), Signal(signed(_WIDTH))
        clipped = saturate(glance.loudness - opposite, _RISE.width)
        rise, term = Signal(_RISE), Signal(_RISE)
        m.d.comb += [
            rise.eq(clipped | (clipped == -(2 ** (_RISE.width - 1)))),
            term.eq(Mux(glance.quarter[1], -rise, rise)),
            self.i.ready.eq(~self.o.valid),
            self.o.payload[0].eq(due.shift_left(SAMPLE.width - _WIDTH)),
            self.o.payload[1].eq(other.shift_left(SAMPLE.width - _WIDTH)),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += [
                last.eq(glance.loudness),
                opposite.eq(last),
                due.eq(other),
                other.eq(due + (term.shift_left(_FRACTION_BITS) - due.shift_right(_MEMORY_BITS))),
                self.o.valid.eq(glance.quarter == 3),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
