"""The frames of several lanes, each delivered once and in order."""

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
_SAME_FRAME_BITS = 64
_EARLY_BYTE = 8


class LaneMerger(wiring.Component):
    """Keep each lane's bytes from `i`, and give the first good copy of a frame on `o`, less FCS.

    One channel cannot end two frames within 64 bits, so ends that close are the same frame, and
    a frame that was sent twice arrives twice. `bit` must pulse for each bit of each lane.

    A frame leaves at a byte every three clocks, starting two clocks after its end, and `i` keeps
    moving between bytes. `o` should not stall for long, since that stalls `i`. `accepted` pulses
    for each frame, and `early` when a lane is a few bytes into what may be one.
    """

    def __init__(self, *, lanes: int, max_frame: int) -> None:
        self._lanes = lanes
        self._offset_bits = ceil_log2(max_frame + FCS_BYTES)
        super().__init__(
            {
                "i": In(stream.Signature(lane_event(lanes, max_frame))),
                "bit": In(1),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "accepted": Out(1),
                "early": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ram = ram = SinglePortRam(width=8, depth=self._lanes << self._offset_bits)
        m.submodules.window = window = Divider(_SAME_FRAME_BITS * self._lanes)
        event = self.i.payload
        lane, final = Signal.like(event.lane), Signal(self._offset_bits)
        offset = Signal(self._offset_bits)

        repeating = Signal()
        with m.If(self.accepted | window.o):
            m.d.sync += repeating.eq(self.accepted)
        m.d.comb += [
            window.tick.eq(self.bit),
            window.restart.eq(~repeating),
            ram.address.eq(Cat(offset, lane)),
            ram.write_data.eq(event.data),
            self.o.payload.data.eq(ram.read_data),
            self.o.payload.last.eq(offset == final),
            self.early.eq(ram.write & (event.index == _EARLY_BYTE)),
        ]

        # A read comes before each write, so a lane's next frame never overtakes the copy.
        with m.FSM():
            with m.State("store"):
                is_new = event.end & ~repeating
                m.d.comb += [
                    self.i.ready.eq(~(is_new & self.busy)),
                    ram.address.eq(Cat(event.index[: self._offset_bits], event.lane)),
                    ram.write.eq(self.i.valid & ~event.end),
                    self.accepted.eq(transfer(self.i) & is_new),
                ]
                with m.If(self.accepted):
                    m.d.sync += [
                        lane.eq(event.lane),
                        final.eq(event.index - FCS_BYTES - 1),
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
