"""The station's queues, in one memory and with one datapath."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from amaranth import Array, Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..ports import FRAME_BYTE, transfer
from .queue import queue_status
from .ram import SinglePortRam

__all__: list[str] = []

_RAM_WIDTH = 16
# The clocks of a queue's turn.
_OPEN, _PUT, _FETCH, _KEEP = range(4)


class Queue(NamedTuple):
    """`depth` entries of `shape`. With no field `last` in it, each entry is a frame by itself."""

    depth: int
    shape: ShapeLike = FRAME_BYTE


class FrameStore(wiring.Component):
    """A port for each of `queues`, which holds and drops frames just as a `FrameQueue` does.

    The queues take turns of four clocks, in which each can take one entry and give one. An entry
    is on `o` two rounds after its frame's last went in, and `level` is right by then.

    Each word of one memory has room for entries of every queue, side by side. A queue that is
    deeper than that keeps each entry's low byte in a memory of its own. So 32K entries of 10 bits
    and 16K of 9 fit two of the iCE40's SPRAMs. The pointers go round in a ring, past one adder and
    one subtracter.
    """

    def __init__(self, queues: Mapping[str, Queue]) -> None:
        self._queues = dict(queues)
        ports = {
            name: {
                "i": In(stream.Signature(queue.shape)),
                "discard": In(1),
                "o": Out(stream.Signature(queue.shape)),
                **queue_status(queue.depth),
            }
            for name, queue in queues.items()
        }
        self._words = min(queue.depth for queue in queues.values())
        self._bits_apart = {name: 8 * (queue.depth > self._words) for name, queue in queues.items()}
        self._word = data.StructLayout(
            {
                name: data.ArrayLayout(
                    Shape.cast(queue.shape).width - self._bits_apart[name],
                    queue.depth // self._words,
                )
                for name, queue in queues.items()
            }
        )
        super().__init__({name: Out(wiring.Signature(port)) for name, port in ports.items()})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        ring = _Ring(m, self._queues)
        address, lane = ring.head[: exact_log2(self._words)], ring.head[exact_log2(self._words) :]
        old, new, write = Signal(self._word), Signal(self._word), Signal()
        self._add_memory(m, address, old.as_value(), new.as_value(), write)
        lane_read = Signal(len(lane))
        m.d.sync += lane_read.eq(lane)
        m.d.comb += new.eq(old)

        changed, wanted = Signal(), []
        m.d.sync += changed.eq(write | ring.rewind | (changed & ~ring.at_rest))
        for index, (name, queue) in enumerate(self._queues.items()):
            port, lane_bits = getattr(self, name), exact_log2(queue.depth // self._words)
            entering, apart = Value.cast(port.i.payload), self._bits_apart[name]
            with m.If(ring.turn == index):
                m.d.comb += Array(new[name])[lane[:lane_bits]].eq(entering[apart:])
            stocked = Signal(name=f"{name}_stocked")  # with whole frames, in memory
            entry = Value.cast(Array(old[name])[lane_read[:lane_bits]])
            if apart:
                m.submodules[f"{name}_bytes"] = ram = SinglePortRam(width=apart, depth=queue.depth)
                m.d.comb += [
                    ram.address.eq(ring.head),
                    ram.write.eq(write & (ring.turn == index)),
                    ram.write_data.eq(entering),
                ]
                entry = Cat(ram.read_data, entry)
            wanted += [
                self._put(m, ring, name, write=write, stocked=stocked),
                self._fetch(m, ring, name, entry=entry, stocked=stocked),
            ]
        m.d.comb += ring.run.eq(Cat(wanted).any() | changed)
        return m

    def _add_memory(self, m: Module, address: Value, old: Value, new: Value, write: Value) -> None:
        for at in range(0, len(old), _RAM_WIDTH):
            bits = slice(at, at + _RAM_WIDTH)
            ram = SinglePortRam(width=len(old[bits]), depth=self._words)
            m.submodules[f"ram{at // _RAM_WIDTH}"] = ram
            m.d.comb += [
                ram.address.eq(address),
                ram.write.eq(write),
                ram.write_data.eq(new[bits]),
                old[bits].eq(ram.read_data),
            ]

    def _put(self, m: Module, ring: "_Ring", name: str, *, write: Value, stocked: Value) -> Value:
        """Returns whether there is work to do."""
        port: Any = getattr(self, name)
        last = getattr(port.i.payload, "last", Const(1))
        spoiled = Signal(name=f"{name}_spoiled")  # the frame that is entering has not fitted
        undo = Signal(init=1, name=f"{name}_undo")
        level = ring.lead[: len(port.level)]
        m.d.comb += port.i.ready.eq(ring.at(name, _PUT) & ~undo)
        with m.If(port.i.ready):
            quarters = level[-3:]
            m.d.sync += [
                port.level.eq(level),
                port.congested.eq((quarters >= 3) | (port.congested & (quarters >= 2))),
            ]
        with m.If(ring.at(name, _FETCH) & undo):
            m.d.comb += ring.rewind.eq(1)
            m.d.sync += undo.eq(0)

        with m.If(port.discard):
            m.d.sync += [undo.eq(1), spoiled.eq(0)]
        with m.Elif(transfer(port.i) & (level[-1] | spoiled)):
            m.d.comb += port.dropped.eq(last)
            m.d.sync += [undo.eq(1), spoiled.eq(~last)]
        with m.Elif(transfer(port.i)):
            m.d.comb += [write.eq(1), ring.step.eq(1)]
            with m.If(last):
                m.d.sync += [ring.commit.eq(1), stocked.eq(1)]
        return port.i.valid | undo

    def _fetch(self, m: Module, ring: "_Ring", name: str, *, entry: Value, stocked: Value) -> Value:
        """Returns whether there is work to do."""
        port: Any = getattr(self, name)
        fetched = Signal(name=f"{name}_fetched")
        with m.If(port.o.ready):
            m.d.sync += port.o.valid.eq(0)
        with m.If(ring.at(name, _FETCH)):
            m.d.sync += stocked.eq(ring.lead.any() | ring.commit)
            with m.If(ring.lead.any() & (~port.o.valid | port.o.ready)):
                m.d.comb += ring.step.eq(1)
                m.d.sync += fetched.eq(1)
        with m.If(ring.at(name, _KEEP) & fetched):
            m.d.sync += Value.cast(port.o.payload).eq(entry)
        with m.If(ring.at(name, _PUT) & fetched):
            m.d.sync += [port.o.valid.eq(1), fetched.eq(0)]
        m.d.comb += port.empty.eq(~stocked & ~port.o.valid)
        return stocked & ~port.o.valid


class _Ring:
    """Three pointers for each queue: where it writes, where it reads, and where whole frames end.

    They are at the `head` in that order: the first in `_OPEN` and `_PUT`, and the others in
    `_FETCH` and `_KEEP`. `lead` is how far the head is beyond the next, and `step` advances it.
    In `_FETCH`, `commit` copies the first to the third, and `rewind` the third to the first.
    Rounds go on while `run` is high.

    An iCE40 has a gate before each flip-flop, so all this choosing costs no cells.
    """

    def __init__(self, m: Module, queues: Mapping[str, Queue]) -> None:
        self._names = list(queues)
        # One bit more than an address tells full from empty.
        width = exact_log2(max(queue.depth for queue in queues.values())) + 1
        places = [Signal(width, name=f"place{at}") for at in range(3 * len(queues))]
        self.step, self.rewind, self.run = (Signal(name=name) for name in ("step", "rewind", "run"))
        self.commit = Signal(name="commit")
        # Starting here puts the odd first value of `places[1]` in a pointer that is rewound.
        self.turn = Signal(range(len(queues)), init=len(queues) - 1, name="turn")
        self._phase = Signal(2, init=_KEEP, name="phase")
        self.at_rest = (self.turn == 0) & (self._phase == _OPEN)

        # The second place is kept inverted, ready for the subtraction.
        self.head, self.lead = places[0], Signal(width, name="lead")
        pointers = [~place if at == 1 else place for at, place in enumerate(places)]
        m.d.comb += self.lead.eq((Cat(1, self.head) + Cat(1, places[1]))[1:])
        moved = [*pointers[1:], self.head + self.step]
        moved[0] = Mux(self.commit, pointers[-1], moved[0])
        moved[-2] = Mux(self.rewind, pointers[1], moved[-2])
        moved[1] = ~moved[1]
        with m.If(self._phase != _OPEN):
            m.d.sync += [place.eq(value) for place, value in zip(places, moved, strict=True)]
        m.d.sync += self.commit.eq(0)
        with m.If(self.run | ~self.at_rest):
            m.d.sync += self._phase.eq(self._phase + 1)
        with m.If(self._phase == _KEEP):
            m.d.sync += self.turn.eq(Mux(self.turn == len(queues) - 1, 0, self.turn + 1))

    def at(self, name: str, phase: int) -> Value:
        return (self.turn == self._names.index(name)) & (self._phase == phase)
