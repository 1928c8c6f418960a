"""Sends what the sequencer has made ready."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...ports import transfer
from ...sequencer import Sequencer

__all__: list[str] = []

#: The least `fill` before, between and after frames. PSK needs 16 symbols to lock.
FILL_BITS = 32
_SENT_AFTER = 20  # bits of fill, by when a frame has left any modem


class Player(wiring.Component):
    """The byte `fill` on `o`, over and over while `key` is high, and a frame while `send` is too.

    The frame is `length` bits at the address `buffer`, which `load` marks as `loaded`. Once begun
    it is finished, whatever `key` and `send` do. `in_frame` is high from then until `sent` pulses,
    which frees the buffer, and `busy` until the last fill has gone. Each byte goes lowest bit
    first, unless `top_first` is high. The next bit is offered within 4 clocks.
    """

    def __init__(self, sequencer: Sequencer, *, most_bits: int) -> None:
        size = -(-most_bits // 8)
        self.buffer = sequencer.allocate(size, align=1 << ceil_log2(size))
        self._port = sequencer.memory_port()
        super().__init__(
            {
                "o": Out(stream.Signature(1)),
                "fill": In(8),
                "length": In(range(most_bits + 1)),
                **{name: In(1) for name in ("key", "send", "load", "top_first")},
                **{name: Out(1) for name in ("loaded", "in_frame", "sent", "busy")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        port, taken = self._port, transfer(self.o)
        count, byte = Signal.like(self.length), Signal(8)
        place = count[:3] ^ Mux(self.top_first, 7, 0)
        ends_byte = taken & count[:3].all()
        m.d.comb += port.address.eq(count[3:] | self.buffer)
        m.d.sync += self.loaded.eq(self.load | (self.loaded & ~self.sent))
        with m.If(taken):
            m.d.sync += count.eq(count + 1)

        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.key):
                m.d.sync += count.eq(0)
                m.next = "fill"
            with m.State("fill"):
                m.d.comb += [
                    self.o.valid.eq(1),
                    self.o.payload.eq(self.fill.bit_select(place, 1)),
                    self.sent.eq(self.in_frame & (count[:5] == _SENT_AFTER)),
                ]
                with m.If(self.sent):
                    m.d.sync += self.in_frame.eq(0)
                with m.If(taken & (count[:5] == FILL_BITS - 1)):
                    m.d.sync += count.eq(FILL_BITS - 8)
                    with m.If(~self.key):
                        m.next = "idle"
                    with m.Elif(self.send & self.loaded):
                        m.d.sync += [count.eq(0), self.in_frame.eq(1)]
                        m.next = "ask"
            with m.State("ask"):
                m.d.comb += port.request.eq(1)
                with m.If(port.granted):
                    m.next = "read"
            with m.State("read"):
                m.d.sync += byte.eq(port.read_data)
                m.next = "frame"
            with m.State("frame"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(byte.bit_select(place, 1))]
                with m.If(taken & (count + 1 == self.length)):
                    m.d.sync += count.eq(0)
                    m.next = "fill"
                with m.Elif(ends_byte):
                    m.next = "ask"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
