"""A copy of each frame heard, for a program to read."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import FRAME_BYTE, transfer
from ...sequencer import Sequencer

__all__: list[str] = []

#: An APRS frame has 328 bytes at most.
TAP_BYTES = 512


class FrameTap(wiring.Component):
    """Frames from `i` to `o`, a clock or two late, with a copy in `sequencer`'s memory at `frame`.

    `full` is high from a copy's end until `release`, and `busy` from its start. `length` counts
    its bytes, and stops at `TAP_BYTES`. A frame that begins while `full` or `deaf` is not copied.
    """

    def __init__(self, sequencer: Sequencer) -> None:
        self.frame = sequencer.allocate(TAP_BYTES, align=TAP_BYTES)
        self._port = sequencer.memory_port()
        super().__init__(
            {
                "i": In(stream.Signature(FRAME_BYTE)),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "length": Out(range(TAP_BYTES + 1)),
                **{name: In(1) for name in ("deaf", "release")},
                **{name: Out(1) for name in ("full", "busy")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        port, inside, copying = self._port, Signal(), Signal()
        waits = self.i.valid & inside & ~self.o.valid
        m.d.comb += [
            port.request.eq(waits & copying & ~self.length[-1]),
            port.address.eq(self.length[:-1] | self.frame),
            port.write.eq(1),
            port.write_data.eq(self.i.payload.data),
            self.o.payload.eq(self.i.payload),
            self.i.ready.eq(transfer(self.o)),
            self.busy.eq(copying | self.full),
        ]
        with m.If(self.i.valid & ~inside):
            m.d.sync += [inside.eq(1), copying.eq(~self.full & ~self.deaf)]
        with m.If(waits & (port.granted | ~port.request)):
            m.d.sync += self.o.valid.eq(1)
        with m.If(transfer(self.o)):
            m.d.sync += self.o.valid.eq(0)
            with m.If(self.o.payload.last):
                m.d.sync += [inside.eq(0), copying.eq(0), self.full.eq(self.busy)]
        with m.If(self.release):
            m.d.sync += [self.full.eq(0), self.length.eq(0)]
        with m.Elif(port.granted):
            m.d.sync += self.length.eq(self.length + 1)
        return m
