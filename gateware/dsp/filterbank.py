"""FIR filters that are evaluated on request, over one history of samples."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import bits_for, ceil_log2
from numpy.typing import ArrayLike, NDArray

from ..ports import FULL_SCALE, SAMPLE, transfer
from ..timing import Divider
from .blockram import BlockRam
from .fixed import times_constant

__all__ = ["FilterBank"]


class FilterBank(wiring.Component):
    """Any of `kernels`, applied at any recent sample, with one multiplier for each output.

    `kernels` holds integers, indexed by kernel, tap (newest sample first) and output. Samples
    from `i` are gathered `block` at a time. While `full` is high a whole block is waiting, and a
    `request` applies a `kernel` at `age` samples before that block's last. `release` moves on to
    the next block, which has been filling meanwhile; it may come with the last request.

    `o` gives the request's `tag`, and its `sums` over `2**shift`, rounded down, `taps + 2` clocks
    later, and the next request can be taken in that clock. The sums are as wide as the worst
    input needs.

    A `compact` bank spends a few cells to save RAM. It packs its kernels end to end, and applies
    one in reverse if `backwards` is high with the request. `odd` goes with `o`, and says whether
    any sample weighed by a `watched` tap was odd, so that a sample's lowest bit can be a flag.
    """

    def __init__(
        self,
        kernels: ArrayLike,
        *,
        shift: int,
        block: int,
        max_age: int = 0,
        tag: ShapeLike = 0,
        compact: bool = False,
        watched: Sequence[int] = (),
    ) -> None:
        self.kernels = np.asarray(kernels, np.int64)
        count, self.taps, outputs = self.kernels.shape
        self.block = block
        self._shift, self._compact, self._watched = shift, compact, watched
        self._stride = self.taps if compact else 1 << ceil_log2(self.taps)
        self._depth = 1 << ceil_log2(self.taps + max_age + 2 * block)
        largest = int(abs(self.kernels).sum(axis=1).max()) * (FULL_SCALE + 1)
        self.width = bits_for(largest) + 1 - shift
        request = data.StructLayout({"kernel": range(count), "age": range(max_age + 1), "tag": tag})
        result = data.StructLayout(
            {"sums": data.ArrayLayout(signed(self.width), outputs), "tag": tag}
        )
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "full": Out(1),
                "release": In(1),
                "request": In(stream.Signature(request)),
                "backwards": In(1),
                "o": Out(stream.Signature(result)),
                "odd": Out(1),
            }
        )

    def history(self, samples: ArrayLike, at: ArrayLike) -> NDArray[np.int64]:
        """For models: the samples under each tap, with the newest on the index `at`."""
        indices = np.asarray(at)[..., None] - np.arange(self.taps)
        return np.where(indices < 0, 0, np.asarray(samples)[indices.clip(0)])

    def model(
        self, samples: ArrayLike, kernel: ArrayLike, at: ArrayLike, backwards: ArrayLike = False
    ) -> NDArray[np.int64]:
        """The sums of each `kernel` with its newest tap on the sample whose index is `at`."""
        history = self.history(samples, at)
        history = np.where(np.asarray(backwards)[..., None], history[..., ::-1], history)
        return (history[..., None] * self.kernels[np.asarray(kernel)]).sum(axis=-2) >> self._shift

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.history = history = BlockRam(SAMPLE, self._depth)
        m.submodules.table = table = self._table()
        m.submodules.gathered = gathered = Divider(self.block)
        weights = table.read_port()

        newest = Signal.like(history.write_address, init=self.block - 1)
        waiting = Signal(range(3))
        m.d.comb += [
            self.i.ready.eq(waiting != 2),
            self.full.eq(waiting != 0),
            history.write_data.eq(self.i.payload),
            history.write.eq(transfer(self.i)),
            gathered.tick.eq(history.write),
        ]
        m.d.sync += waiting.eq(waiting + gathered.o - self.release)
        with m.If(history.write):
            m.d.sync += history.write_address.eq(history.write_address + 1)
        with m.If(self.release):
            m.d.sync += newest.eq(newest + self.block)

        request = self.request.payload
        # The table is cut into rows whose length is a power of two, to keep its adder short.
        row_bits = (self._stride & -self._stride).bit_length() - 1
        rows = self._stride >> row_bits
        first_row, tap = Signal(range(len(self.kernels) * rows)), Signal(range(self.taps))
        reading, adding, backwards, watching = Signal(), Signal(), Signal(), Signal()
        m.d.comb += [
            self.request.ready.eq(self.full & ~reading & ~adding & (self.o.ready | ~self.o.valid)),
            weights.addr.eq(Cat(tap[:row_bits], first_row + tap[row_bits:])),
        ]
        m.d.sync += [adding.eq(reading), watching.eq(reading & tap.matches(*self._watched))]
        with m.If(transfer(self.request)):
            reverse = self.backwards & self._compact
            m.d.sync += [
                history.read_address.eq(newest - request.age),
                first_row.eq(times_constant(request.kernel, rows)),
                backwards.eq(reverse),
                tap.eq(Mux(reverse, self.taps - 1, 0)),
                self.o.payload.tag.eq(request.tag),
                self.odd.eq(0),
                reading.eq(1),
            ]
        with m.Elif(reading):
            m.d.sync += [
                history.read_address.eq(history.read_address - 1),
                tap.eq(tap + Mux(backwards, -1, 1)),
                reading.eq(tap != Mux(backwards, 0, self.taps - 1)),
            ]
        with m.If(watching & history.read_data[0]):
            m.d.sync += self.odd.eq(1)
        with m.If(adding & ~reading):
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        for weight, output in zip(weights.data, self.o.payload.sums, strict=True):
            total = Signal(signed(self.width + self._shift), reset_less=True)
            with m.If(reading | adding):
                m.d.sync += total.eq(Mux(adding, total + history.read_data * weight, 0))
            m.d.comb += output.eq(total >> self._shift)
        return m

    def _table(self) -> memory.Memory:
        spare = self._stride - self.taps
        rows = np.pad(self.kernels, ((0, 0), (0, spare), (0, 0))).reshape(-1, self.kernels.shape[2])
        weight = signed(bits_for(int(abs(rows).max())) + 1)
        return memory.Memory(
            shape=data.ArrayLayout(weight, rows.shape[1]),
            depth=len(rows),
            init=rows.tolist(),
            attrs={"rom_style": "block"},
        )
