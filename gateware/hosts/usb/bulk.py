"""The two endpoints that carry the serial port's bytes."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import transfer
from .packets import CRC_BYTES, INDEX, MAX_PACKET
from .transactions import IN_ENDPOINT, OUT_ENDPOINT

__all__: list[str] = []

_RING = 512  # bytes: one block RAM, and 3.5 ms of the fastest audio link


class BulkOut(wiring.Component):
    """The bytes of each good, new packet on `o`, one in two clocks at most.

    It holds one packet, and is not ready for another until it is `empty`. No further byte is
    offered during `pause`. `restart` expects DATA0 next.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "endpoint": In(OUT_ENDPOINT),
                "o": Out(stream.Signature(8)),
                "pause": In(1),
                "restart": In(1),
                "empty": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        port, length, given = self.endpoint, Signal(INDEX), Signal(INDEX)
        m.submodules.packet = packet = memory.Memory(shape=8, depth=2 ** len(length), init=[])
        write, read = packet.write_port(), packet.read_port()
        m.d.comb += [
            write.addr.eq(port.index),
            write.data.eq(port.byte),
            write.en.eq(port.write & port.ready),
            read.addr.eq(given),
            self.o.payload.eq(read.data),
            self.empty.eq(given == length),
        ]
        with m.If(port.addressed):
            m.d.sync += port.ready.eq(self.empty)
        with m.If(port.acknowledged):
            m.d.sync += [length.eq(port.index - CRC_BYTES), given.eq(0)]
        with m.Elif(transfer(self.o)):
            m.d.sync += given.eq(given + 1)
        m.d.sync += [
            self.o.valid.eq(Mux(self.o.valid, ~self.o.ready, ~self.empty & ~self.pause)),
            port.toggle.eq((port.toggle ^ port.acknowledged) & ~self.restart),
        ]
        return m


class BulkIn(wiring.Component):
    """Bytes on `i` to packets, each with all that waits, up to `MAX_PACKET`.

    A packet that the host did not acknowledge is sent again as it was. An empty one follows a full
    one that ends the data, since the host's read would otherwise wait for more. `discard` throws
    away what waits and what arrives, and `restart` sends DATA0 next.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(8)),
                "endpoint": In(IN_ENDPOINT),
                "discard": In(1),
                "restart": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ring = ring = memory.Memory(shape=8, depth=_RING, init=[])
        write, read, port = ring.write_port(), ring.read_port(), self.endpoint
        oldest, free, following = (Signal(range(_RING)) for _ in range(3))
        length, unacknowledged = Signal(INDEX), Signal()
        m.d.comb += [
            following.eq(free + 1),
            self.i.ready.eq(following != oldest),
            write.addr.eq(free),
            write.data.eq(self.i.payload),
            write.en.eq(transfer(self.i)),
            read.addr.eq(oldest + port.index),
            port.byte.eq(read.data),
            port.ready.eq((oldest != free) | unacknowledged | (length == MAX_PACKET)),
        ]
        fresh = (read.addr != free) & (port.index != MAX_PACKET)
        m.d.sync += [
            port.more.eq(Mux(unacknowledged, port.index != length, fresh)),
            port.toggle.eq((port.toggle ^ port.acknowledged) & ~self.restart),
        ]
        with m.If(transfer(self.i)):
            m.d.sync += free.eq(following)
        with m.If(port.sent):
            m.d.sync += [length.eq(port.index), unacknowledged.eq(1)]
        with m.If(port.acknowledged):
            m.d.sync += [oldest.eq(read.addr), unacknowledged.eq(0)]
        with m.If(self.discard):
            m.d.sync += [oldest.eq(0), free.eq(0), length.eq(0)]
        return m
