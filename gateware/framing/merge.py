"""The frames of several lanes and decoders, each delivered once and in order."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..ports import FRAME_BYTE, transfer
from ..station.ram import SinglePortRam
from ..timing import Divider
from .hdlc.decoder import FCS_BYTES, lane_event

__all__ = ["LaneMerger"]

# Longer than any lane lags another, and shorter than the 144 bits of the shortest frame.
SAME_FRAME_BITS = 64
EARLY_BYTE = 8


class FrameMerger(wiring.Component):
    """Keep the bytes of each source on `i`, and give the first good copy of a frame on `o`.

    `bit` pulses once for each bit time on the air. Ends within 64 bits of each other, of frames of
    one length, are copies; so a frame that was sent twice arrives twice.

    A frame leaves without its FCS, at a byte every three clocks from two clocks after its end, and
    `i` keeps moving between bytes. `o` should not stall for long, since that stalls `i`. `accepted`
    pulses for each frame, a clock before `source` shows where it came from, and `early` when a
    source is a few bytes into what may be one. `too_long` pulses once for each frame whose copies
    pulse `overrun`.
    """

    def __init__(self, *, sources: int, max_frame: int) -> None:
        self._sources = sources
        self._window = SAME_FRAME_BITS
        self._offset_bits = ceil_log2(max_frame + FCS_BYTES)
        super().__init__(
            {
                "i": In(stream.Signature(lane_event(sources, max_frame))),
                "bit": In(1),
                "overrun": In(1),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "source": Out(range(sources)),
                **{name: Out(1) for name in ("accepted", "early", "too_long", "busy")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ram = ram = SinglePortRam(width=8, depth=self._sources << self._offset_bits)
        m.submodules.window = window = Divider(self._window)
        event = self.i.payload
        offset, final = Signal(self._offset_bits), Signal(self._offset_bits)
        ends_at = (event.index - FCS_BYTES - 1)[: self._offset_bits]

        repeating = Signal()
        with m.If(self.accepted | self.too_long | window.o):
            m.d.sync += repeating.eq(self.accepted | self.too_long)
        m.d.comb += [
            window.tick.eq(self.bit),
            window.restart.eq(~repeating | self.accepted),
            self.too_long.eq(self.overrun & ~repeating),
            ram.address.eq(Cat(offset, self.source)),
            ram.write_data.eq(event.data),
            self.o.payload.data.eq(ram.read_data),
            self.o.payload.last.eq(offset == final),
            self.early.eq(ram.write & (event.index == EARLY_BYTE)),
        ]

        # A read comes before each write, so a lane's next frame never overtakes the copy.
        with m.FSM():
            with m.State("store"):
                is_new = event.end & ~(repeating & (ends_at == final))
                m.d.comb += [
                    self.i.ready.eq(~(is_new & self.busy)),
                    ram.address.eq(Cat(event.index[: self._offset_bits], event.lane)),
                    ram.write.eq(self.i.valid & ~event.end),
                    self.accepted.eq(transfer(self.i) & is_new),
                ]
                with m.If(self.accepted):
                    m.d.sync += [
                        self.source.eq(event.lane),
                        final.eq(ends_at),
                        offset.eq(0),
                        self.busy.eq(1),
                    ]
                with m.If(self.accepted | self.busy):
                    m.next = "read"
            with m.State("read"):
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += [offset.eq(offset + 1), self.busy.eq(~self.o.payload.last)]
                    m.next = "store"
        return m


class LaneMerger(FrameMerger):
    """A `FrameMerger` whose `bit` pulses for each bit of each of its `lanes`."""

    def __init__(self, *, lanes: int, max_frame: int) -> None:
        super().__init__(sources=lanes, max_frame=max_frame)
        self._window *= lanes
