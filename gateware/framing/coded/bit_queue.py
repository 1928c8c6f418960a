"""Received bits, waiting for the sequencer."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...coding.scrambler import descrambled
from ...ports import CONFIDENCE, line_bit, transfer
from ...sequencer import Sequencer

__all__: list[str] = []

#: Bits of all lanes together. They cover the longest that the sequencer can be busy.
DEPTH = 8192


class BitQueue(wiring.Component):
    """A queue in the sequencer's memory, for the bits on `i` with their `confidence`.

    While `valid` is high the oldest shows as its `lane`, its `level` on the channel, its
    `sureness`, and the `bit` that HDLC reads there, after the scrambler and NRZI. `advance` drops
    it. `i` waits a clock or two for the memory, and for longer only if the queue is full. `behind`
    is high while about three quarters of it or more are taken.
    """

    def __init__(self, sequencer: Sequencer, *, lanes: int, scrambler_tap: int | None) -> None:
        self._lanes, self._scrambler_tap = lanes, scrambler_tap
        self._base = sequencer.allocate(DEPTH, align=DEPTH)
        self._port = sequencer.memory_port()
        super().__init__(
            {
                "i": In(stream.Signature(line_bit(lanes))),
                "confidence": In(CONFIDENCE),
                "advance": In(1),
                "lane": Out(range(lanes)),
                "sureness": Out(CONFIDENCE),
                **{name: Out(1) for name in ("valid", "level", "bit", "behind")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        port = self._port
        written, read = Signal(range(DEPTH)), Signal(range(DEPTH))
        # The two are equal when it is empty and when it is full.
        wrote_last, fetching = Signal(), Signal()
        level = written == read
        writes = self.i.valid & ~(level & wrote_last)
        reads = ~(level & ~wrote_last) & ~self.valid & ~fetching
        m.d.comb += [
            port.request.eq(writes | reads),
            port.write.eq(writes),
            port.address.eq(Mux(writes, written, read) | self._base),
            port.write_data.eq(Cat(self.confidence, self.i.payload)),
            self.i.ready.eq(port.granted & writes),
        ]
        eighths = (written[-3:] - read[-3:])[:3]
        m.d.sync += self.behind.eq((eighths >= 6) | (self.behind & (eighths == 0)))
        m.d.sync += fetching.eq(port.granted & ~writes)
        with m.If(transfer(self.i)):
            m.d.sync += [written.eq(written + 1), wrote_last.eq(1)]
        with m.Elif(port.granted):
            m.d.sync += [read.eq(read + 1), wrote_last.eq(0)]
        with m.If(fetching):
            m.d.sync += [Cat(self.sureness, self.level, self.lane).eq(port.read_data)]
        m.d.sync += self.valid.eq(fetching | (self.valid & ~self.advance))

        plain = descrambled(m, self.level, step=self.advance, tap=self._scrambler_tap)
        before = Signal(data.ArrayLayout(1, self._lanes))[self.lane]
        m.d.comb += self.bit.eq(plain == before)
        with m.If(self.advance):
            m.d.sync += before.eq(plain)
        return m
