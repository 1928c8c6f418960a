"""Queues that drop what is new when full, and never harm what they hold."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import FRAME_BYTE, transfer
from .ram import SinglePortRam

__all__ = ["ByteQueue", "FrameQueue"]


def queue_status(depth: int) -> dict[str, wiring.Member]:
    """The outputs that tell how a queue stands; ValueError for a `depth` that none can have."""
    if depth < 4 or depth & depth - 1:
        raise ValueError(f"A buffer's size must be a power of two, 4 or more, not {depth!r}")
    return {
        "dropped": Out(1),
        "level": Out(range(depth + 1)),
        "empty": Out(1),
        "congested": Out(1),
    }


class FrameQueue(wiring.Component):
    """`depth` entries of `layout`, in frames: none leaves on `o` until its `last` has entered.

    `i` never waits for room, only for the odd clock. A frame that does not fit is dropped whole,
    and `dropped` pulses at its `last`. `discard` forgets the frame that is entering, with any
    entry offered in that clock. `o` gives an entry every third clock, from three after `last`.

    `level` counts the entries in memory, which leaves out the one on `o`. `empty` says that no
    whole frame is anywhere. `congested` rises at three quarters full and falls below half.
    """

    def __init__(self, *, depth: int, layout: data.StructLayout = FRAME_BYTE) -> None:
        self.depth = depth
        self._layout = layout
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "discard": In(1),
                "o": Out(stream.Signature(layout)),
                **queue_status(depth),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ram = ram = SinglePortRam(width=self._layout.size, depth=self.depth)
        # One bit more than an address tells full from empty.
        written = Signal(range(2 * self.depth))
        committed = Signal.like(written)
        read = Signal.like(written)
        fetch = Signal()
        fetching = Signal()
        spoiled = Signal()  # the frame that is entering has not fitted
        full = self.level[-1]
        m.d.comb += [
            self.level.eq(written - read),
            self.empty.eq((read == committed) & ~fetching & ~self.o.valid),
            fetch.eq((read != committed) & ~fetching & ~self.o.valid),
            self.i.ready.eq(~fetch),
            ram.address.eq(Mux(fetch, read, written)),
            ram.write_data.eq(self.i.payload),
        ]

        with m.If(self.discard):
            m.d.sync += [written.eq(committed), spoiled.eq(0)]
        with m.Elif(transfer(self.i) & (full | spoiled)):
            m.d.comb += self.dropped.eq(self.i.payload.last)
            m.d.sync += [written.eq(committed), spoiled.eq(~self.i.payload.last)]
        with m.Elif(transfer(self.i)):
            m.d.comb += ram.write.eq(1)
            m.d.sync += written.eq(written + 1)
            with m.If(self.i.payload.last):
                m.d.sync += committed.eq(written + 1)

        m.d.sync += fetching.eq(fetch)
        with m.If(fetch):
            m.d.sync += read.eq(read + 1)
        with m.If(fetching):
            m.d.sync += [self.o.payload.eq(ram.read_data), self.o.valid.eq(1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        quarters = self.level[-3:]
        m.d.sync += self.congested.eq((quarters >= 3) | (self.congested & (quarters >= 2)))
        return m


class ByteQueue(wiring.Component):
    """A `FrameQueue` of single bytes: `dropped` pulses for each that does not fit."""

    def __init__(self, *, depth: int) -> None:
        self.depth = depth
        super().__init__(
            {"i": In(stream.Signature(8)), "o": Out(stream.Signature(8)), **queue_status(depth)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.queue = queue = FrameQueue(depth=self.depth)
        m.d.comb += [
            queue.i.payload.data.eq(self.i.payload),
            queue.i.payload.last.eq(1),
            queue.i.valid.eq(self.i.valid),
            self.i.ready.eq(queue.i.ready),
            self.o.payload.eq(queue.o.payload.data),
            self.o.valid.eq(queue.o.valid),
            queue.o.ready.eq(self.o.ready),
            *(getattr(self, name).eq(getattr(queue, name)) for name in queue_status(self.depth)),
        ]
        return m
