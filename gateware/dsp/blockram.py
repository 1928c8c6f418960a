"""A block RAM for state that is never wanted in the clock in which it is written."""

from collections.abc import Sequence

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

__all__ = ["BlockRam"]

#: The 16-bit words in one block RAM of an iCE40.
BLOCK_WORDS = 256

#: Marks a register whose power-up value synthesis may forget. Amaranth has no way to say so, and
#: on an iCE40 a block RAM whose output starts as zero costs a logic cell for each bit of width.
UNKNOWN_AT_START = "unknown_at_start"


class BlockRam(wiring.Component):
    """`depth` words, `init` or zero at power-up. `read_data` is `read_address`'s a clock earlier.

    It holds while `read` is low. It is undefined in the first clock, and if that word was being
    written. Amaranth's synchronous read port promises the old word then, which on an iCE40 costs
    three cells a bit of width. `in_logic` makes it of cells after all, where block RAM is short.
    """

    def __init__(
        self, shape: ShapeLike, depth: int, *, init: Sequence[int] = (), in_logic: bool = False
    ) -> None:
        self._shape, self._depth, self._init = shape, depth, init
        self._style = "logic" if in_logic else "block"
        super().__init__(
            {
                "read_address": In(range(depth)),
                "read": In(1, init=1),
                "read_data": Out(shape),
                "write_address": In(range(depth)),
                "write_data": In(shape),
                "write": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.words = words = memory.Memory(
            shape=self._shape,
            depth=self._depth,
            init=self._init,
            attrs={"ram_style": self._style, "no_rw_check": 1},
        )
        read, write = words.read_port(domain="comb"), words.write_port()
        # Synthesis moves this register into the RAM.
        word = Signal(self._shape, reset_less=True, attrs={UNKNOWN_AT_START: 1})
        with m.If(self.read):
            m.d.sync += word.eq(read.data)
        m.d.comb += [
            read.addr.eq(self.read_address),
            self.read_data.eq(word),
            write.addr.eq(self.write_address),
            write.data.eq(self.write_data),
            write.en.eq(self.write),
        ]
        return m
