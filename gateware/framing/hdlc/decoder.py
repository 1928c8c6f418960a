"""HDLC line levels to checked bytes, for every lane of a receiver on one datapath."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...coding.stuffing import unstuff
from ...dsp.blockram import BlockRam
from ...ports import line_bit, transfer
from ...timing import reached

__all__ = ["FCS_BYTES", "MIN_FRAME", "HdlcDecoder", "lane_event"]

FCS_BYTES = 2
MIN_FRAME = 15  # two addresses and a control byte; anything shorter is far likelier to be noise

# The register of amaranth.lib.crc cannot be swapped between lanes, so the FCS is spelled out.
FCS_START, FCS_POLYNOMIAL, FCS_RESIDUE = 0xFFFF, 0x8408, 0xF0B8


def lane_event(lanes: int, max_frame: int) -> data.StructLayout:
    """Byte `index` of the frame in `lane`; or, with `end`, word that its `index` bytes are good.

    Both count the FCS.
    """
    index = range(max_frame + FCS_BYTES + 1)
    return data.StructLayout({"data": 8, "index": index, "lane": range(lanes), "end": 1})


class HdlcDecoder(wiring.Component):
    """Undo NRZI and stuffing, find flags and check the FCS, in `lanes` interleaved streams.

    `i` takes a `line_bit` every second clock. `o` gives a `lane_event` one clock later for each
    byte, and for the closing flag of each good frame. A frame that is aborted, fails its FCS, is
    not whole bytes, or is outside `MIN_FRAME` to `max_frame` bytes just gets no `end`. For one
    that is good but too long, `too_long` pulses.
    """

    def __init__(self, *, lanes: int, max_frame: int) -> None:
        if max_frame < MIN_FRAME:
            raise ValueError(f"Frames have at least {MIN_FRAME} bytes, not {max_frame!r}")
        self._lanes = lanes
        self._max_frame = max_frame
        super().__init__(
            {
                "i": In(stream.Signature(line_bit(lanes))),
                "o": Out(stream.Signature(lane_event(lanes, max_frame))),
                "too_long": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout = data.StructLayout(
            {
                "level": 1,
                "ones": 3,
                "open": 1,
                "overran": 1,
                "bits": 3,
                "shift": 7,
                "length": self.o.payload.index.shape(),
                "fcs": 16,
                "good": 1,  # the FCS matched at the latest byte boundary
            }
        )
        old, new = Signal(layout), Signal(layout)
        held, busy = Signal(self.i.payload.shape()), Signal()
        finished = busy & (self.o.ready | ~self.o.valid)
        m.d.comb += self.i.ready.eq(~busy)
        if self._lanes > 1:
            m.submodules.states = states = BlockRam(layout, self._lanes)
            m.d.comb += [
                states.read_address.eq(Mux(busy, held.lane, self.i.payload.lane)),
                old.eq(states.read_data),
                states.write_address.eq(held.lane),
                states.write_data.eq(new),
                states.write.eq(finished),
            ]
        else:
            with m.If(finished):
                m.d.sync += old.eq(new)
        with m.If(transfer(self.i)):
            m.d.sync += [held.eq(self.i.payload), busy.eq(1)]
        with m.Elif(finished):
            m.d.sync += busy.eq(0)

        value = held.level == old.level
        bit = unstuff(value, old.ones)
        m.d.comb += [
            new.eq(old),
            new.level.eq(held.level),
            new.ones.eq(bit.ones),
            self.o.payload.data.eq(Cat(old.shift, value)),
            self.o.payload.index.eq(old.length),
            self.o.payload.lane.eq(held.lane),
            self.o.payload.end.eq(bit.ends_flag),
        ]
        with m.If(bit.ends_flag):
            good = old.open & old.good & (old.bits == 6)
            m.d.comb += [
                self.o.valid.eq(busy & good & ~old.overran & (old.length >= MIN_FRAME + FCS_BYTES)),
                self.too_long.eq(busy & good & old.overran),
                new.open.eq(1),
                new.overran.eq(0),
                new.bits.eq(0),
                new.length.eq(0),
                new.fcs.eq(FCS_START),
            ]
        with m.Elif(bit.aborts):
            m.d.comb += new.open.eq(0)
        with m.Elif(bit.is_data):
            fcs = (old.fcs >> 1) ^ Mux(old.fcs[0] ^ value, FCS_POLYNOMIAL, 0)
            m.d.comb += [
                new.bits.eq(old.bits + 1),
                new.shift.eq(Cat(old.shift[1:], value)),
                new.fcs.eq(fcs),
            ]
            with m.If(old.bits == 7):
                overran = old.overran | reached(old.length, self._max_frame + FCS_BYTES)
                m.d.comb += [
                    self.o.valid.eq(busy & old.open & ~overran),
                    new.overran.eq(overran),
                    new.length.eq(old.length + 1),
                    new.good.eq(fcs == FCS_RESIDUE),
                ]
        return m
