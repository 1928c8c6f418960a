"""The large, single-port memory that buffers are made of."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..dsp.blockram import BlockRam

__all__ = ["SinglePortRam"]


class SinglePortRam(wiring.Component):
    """`depth` words of `width` bits. Each clock either writes or reads `address`.

    `read_data` is right only in the clock after a read, and words are unknown until written: that
    is all that the iCE40's SPRAM promises. A platform with such a memory supplies it through
    `get_single_port_ram(ram)`, which returns None where block RAM is the better choice. With
    `outlasts_reload`, its first words are the same cells in every design, and a reload keeps them.
    """

    def __init__(self, *, width: int, depth: int, outlasts_reload: bool = False) -> None:
        self.outlasts_reload = outlasts_reload
        self.width = width
        self.depth = depth
        super().__init__(
            {
                "address": In(range(depth)),
                "write": In(1),
                "write_data": In(width),
                "read_data": Out(width),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        supply = getattr(platform, "get_single_port_ram", None)
        if supply and (native := supply(self)) is not None:
            return native
        m = Module()
        m.submodules.words = words = BlockRam(self.width, self.depth)
        m.d.comb += [
            words.write_address.eq(self.address),
            words.write_data.eq(self.write_data),
            words.write.eq(self.write),
            words.read_address.eq(self.address),
            self.read_data.eq(words.read_data),
        ]
        return m
