"""The counters and the version text, in one block RAM."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import FRAME_BYTE
from .protocol import COUNTER_BYTES, COUNTERS, HARDWARE_PREFIX, Command, Request

__all__ = ["EVENTS", "READINGS", "StatusReporter"]

EVENTS = data.StructLayout(dict.fromkeys(COUNTERS, 1))
#: What follows the counters in the status reply.
READINGS = data.StructLayout({"mark_level": 16, "space_level": 16, "transmit_level": 8})

# Each reply lies in memory as it is sent, placed so that the readings start at a round address.
_READINGS_AT = 64
_COUNTERS_AT = _READINGS_AT - COUNTER_BYTES * len(COUNTERS)
_STATUS_AT = _COUNTERS_AT - 3
_VERSION_AT = _READINGS_AT + 8
_DEPTH = 512


class StatusReporter(wiring.Component):
    """Count each pulse of `events` in 32 bits, from power-up, and answer requests on `o`.

    A pulse on `want_status` or `want_version` gives that reply, at a byte every two clocks. An
    event is `pending` until it is counted, a few clocks later unless a reply is under way; a second
    one of its kind in that time is missed.
    """

    def __init__(self, *, version: str) -> None:
        self._version = version.encode("ascii", "replace")[: _DEPTH - _VERSION_AT - 3]
        super().__init__(
            {
                "events": In(EVENTS),
                "pending": Out(EVENTS),
                "readings": In(READINGS),
                "want_status": In(1),
                "want_version": In(1),
                "o": Out(stream.Signature(FRAME_BYTE)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        status = bytes([Command.HARDWARE, HARDWARE_PREFIX, Request.STATUS])
        version = bytes([Command.HARDWARE, HARDWARE_PREFIX, Request.VERSION]) + self._version
        image = (bytes(_STATUS_AT) + status).ljust(_VERSION_AT, b"\0") + version
        m.submodules.image = ram = memory.Memory(shape=8, depth=_DEPTH, init=image)
        read, write = ram.read_port(), ram.write_port()
        address = Signal(range(len(image)))
        m.d.comb += [
            read.addr.eq(address),
            read.en.eq(~write.en),
            write.addr.eq(address),
            write.data.eq(read.data + 1),
        ]

        jobs = Signal(len(COUNTERS) + 2)
        starts = [*range(_COUNTERS_AT, _READINGS_AT, COUNTER_BYTES), _STATUS_AT, _VERSION_AT]
        begun, replying = Signal.like(jobs), Signal()
        m.d.sync += jobs.eq(jobs & ~begun | Cat(self.events, self.want_status, self.want_version))
        m.d.comb += self.pending.eq(jobs)

        reading = self.readings.as_value().word_select(address[:3], 8)
        last_status = _READINGS_AT + READINGS.size // 8 - 1
        m.d.comb += [
            self.o.payload.data.eq(Mux(address[3:] == _READINGS_AT >> 3, reading, read.data)),
            self.o.payload.last.eq(address.matches(last_status, len(image) - 1)),
        ]
        with m.FSM():
            with m.State("idle"):
                for job, start in enumerate(starts):
                    with (m.Elif if job else m.If)(jobs[job]):
                        m.d.comb += begun[job].eq(1)
                        m.d.sync += [address.eq(start), replying.eq(job >= len(COUNTERS))]
                        m.next = "read"
            with m.State("read"):
                m.next = "use"
            with m.State("use"):
                m.d.comb += [self.o.valid.eq(replying), write.en.eq(~replying)]
                carries = read.data.all() & ~address[:2].all()
                with m.If(~replying | self.o.ready):
                    m.d.sync += address.eq(address + 1)
                    with m.If(Mux(replying, ~self.o.payload.last, carries)):
                        m.next = "read"
                    with m.Else():
                        m.next = "idle"
        return m
