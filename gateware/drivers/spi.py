"""One SPI bus for several chips (Trento report, section 6)."""

import math
from collections.abc import Sequence

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..timing import Divider

__all__ = ["SpiBus", "spi_signature"]

_SYNC_CLOCKS = 2


def spi_signature(bits: int) -> wiring.Signature:
    """A driver's side of `SpiBus`, for transfers of `bits` bits, most significant first.

    The driver holds `request` and `word` until `done` pulses, when `received` is right. `selected`
    frames the transfer, and `lead` its first half period, before any clock. Both are registers.
    """
    return wiring.Signature(
        {
            "request": Out(1),
            "word": Out(bits),
            "selected": In(1),
            "lead": In(1),
            "received": In(bits),
            "done": In(1),
        }
    )


class SpiBus(wiring.Component):
    """Serve `spi_signature` ports `port0`, `port1`... with these `widths`, lowest number first.

    `sck` idles low and is no faster than `max_hz`. `mosi` changes, and `miso` is read, as it falls.
    A transfer takes at most `clocks_for(bits)` clocks.
    """

    def __init__(self, *, clock_hz: float, max_hz: float, widths: Sequence[int]) -> None:
        self._half_period = math.ceil(clock_hz / max_hz / 2)
        self._widths = widths
        ports = {f"port{index}": In(spi_signature(bits)) for index, bits in enumerate(widths)}
        super().__init__({**ports, "sck": Out(1), "mosi": Out(1), "miso": In(1)})
        self.ports = [getattr(self, name) for name in ports]

    def clocks_for(self, bits: int) -> int:
        return (2 * bits + 4) * self._half_period + 2

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.half = half = Divider(self._half_period)
        owner = Signal(range(len(self.ports)))
        left = Signal(range(max(self._widths) + 1))
        done = Signal()

        # `miso` comes late through its synchroniser, so the strobe that reads it is made as late.
        miso, falling, fell = Signal(), Signal(), Signal(_SYNC_CLOCKS)
        received = Signal(max(self._widths))
        m.submodules.sync = FFSynchronizer(self.miso, miso, stages=_SYNC_CLOCKS)
        m.d.sync += fell.eq(Cat(falling, fell))
        with m.If(fell[-1]):
            m.d.sync += received.eq(Cat(miso, received))

        following = Signal()
        for index, port in enumerate(self.ports):
            m.d.comb += [port.received.eq(received), port.done.eq(done & (owner == index))]
            with m.If(owner == index):
                m.d.comb += following.eq(Cat(0, port.word).bit_select(left, 1))
        shift_out = [self.mosi.eq(following), left.eq(left - 1)]

        with m.FSM():
            with m.State("idle"):
                m.d.comb += half.restart.eq(1)
                for index, port in enumerate(self.ports):
                    with (m.Elif if index else m.If)(port.request):
                        m.d.sync += [owner.eq(index), left.eq(len(port.word))]
                        m.d.sync += [port.selected.eq(1), port.lead.eq(1)]
                        m.next = "lead"
            with m.State("lead"), m.If(half.o):
                m.d.sync += [*shift_out, *(port.lead.eq(0) for port in self.ports)]
                m.next = "low"
            with m.State("low"), m.If(half.o):
                m.d.sync += self.sck.eq(1)
                m.next = "high"
            with m.State("high"), m.If(half.o):
                m.d.comb += falling.eq(1)
                m.d.sync += [self.sck.eq(0), *shift_out]
                with m.If(left == 0):
                    m.next = "trail"
                with m.Else():
                    m.next = "low"
            with m.State("trail"), m.If(half.o):
                m.d.sync += [port.selected.eq(0) for port in self.ports]
                m.next = "gap"
            with m.State("gap"), m.If(half.o & ~fell.any()):
                m.d.comb += done.eq(1)
                m.next = "idle"
        return m
