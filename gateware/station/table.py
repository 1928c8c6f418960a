"""A station's settings, counters and readings, in one block RAM."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..dsp.blockram import BlockRam
from ..framing.base import RECORD
from ..ports import FRAME_BYTE
from .entries import (
    COUNTER_ADDRESSES,
    COUNTERS_AT,
    LEVELS_AT,
    OFFSET_AT,
    SETTING_BYTES,
    SETTINGS_AT,
    TABLE_END,
)

__all__: list[str] = []

#: A pulse for each counter.
TABLE_EVENTS = data.StructLayout(dict.fromkeys(COUNTER_ADDRESSES, 1))

#: A user's way to one byte at a time. It holds the rest steady from `valid` until `ready`, and
#: `read_data` is right in that clock.
TABLE_PORT = wiring.Signature(
    {
        "address": Out(range(TABLE_END)),
        "write": Out(1),
        "write_data": Out(8),
        "valid": Out(1),
        "ready": In(1),
        "read_data": In(8),
    }
)

# So far above the settings lie their defaults, and above the levels those of a frame under way.
_SPARE_BIT = 7
_SPARE = 1 << _SPARE_BIT
_TEXT_AT = _SPARE + SETTINGS_AT + SETTING_BYTES
#: The longest `text` with which the table is still one block RAM.
MOST_TEXT = 512 - _TEXT_AT

_WORK = data.StructLayout(dict.fromkeys(("count", "copy", "note", "reply", "short"), 1))


class _Job(NamedTuple):
    wanted: Value
    start: int
    work: tuple[str, ...]


class Table(wiring.Component):
    """The bytes that `entries` lays out, and replies that are made of them.

    - Each pulse of `events` is counted in 32 bits, from power-up. It is `pending` until then: a
      few clocks, unless a reply is under way. A second of its kind in that time is missed.
    - The settings become `defaults` after reset, and on a pulse of `restore`, in 64 clocks.
    - `levels` are read at `early`, since a signal may be gone by its frame's end. They enter the
      table, with `offset` and `record`, if that frame is `accepted`.
    - A pulse on `want_all` gives `header` and the table on `o`. `want_status` ends that after the
      first setting, and `want_text` gives `text`. A byte takes two clocks, and `replying` is
      high meanwhile.

    Until elaboration, `port` and `follow` may be called, and `defaults` and `text` changed.
    """

    def __init__(self, *, defaults: bytes, header: bytes, text: bytes) -> None:
        self.defaults = bytearray(defaults.ljust(SETTING_BYTES, b"\0"))
        self._header, self.text = header, bytearray(text)
        self._ports: list[Any] = []
        self._followers: list[tuple[int, Signal]] = []
        pulses = ("restore", "early", "accepted", "want_status", "want_all", "want_text")
        super().__init__(
            {
                "events": In(TABLE_EVENTS),
                "pending": Out(TABLE_EVENTS),
                "levels": In(32),
                "offset": In(signed(16)),
                "record": In(RECORD),
                **{name: In(1) for name in pulses},
                "o": Out(stream.Signature(FRAME_BYTE)),
                "replying": Out(1),
            }
        )

    def port(self) -> Any:
        """A new `TABLE_PORT`, which yields to the earlier ones. A read waits for a reply to end; a
        write does not."""
        self._ports.append(TABLE_PORT.create(path=(f"port{len(self._ports)}",)))
        return self._ports[-1]

    def follow(self, setting: int, *, as_flag: bool = False) -> Signal:
        """A register that follows a setting, or `as_flag` whether that is other than zero."""
        register = Signal(1 if as_flag else 8, reset_less=True, name=f"setting{setting}")
        self._followers.append((SETTINGS_AT + setting, register))
        return register

    def _image(self) -> bytes:
        image = bytearray(_TEXT_AT) + self.text
        image[COUNTERS_AT - len(self._header) : COUNTERS_AT] = self._header
        image[_SPARE + SETTINGS_AT : _TEXT_AT] = self.defaults
        return bytes(image)

    def _jobs(self) -> list[_Job]:
        """The most urgent first. A note is of 4 bytes, and a copy ends at a multiple of 32."""
        status_at = COUNTERS_AT - len(self._header)
        return [
            _Job(self.restore, SETTINGS_AT, ("copy",)),
            *(_Job(self.events[name], at, ("count",)) for name, at in COUNTER_ADDRESSES.items()),
            _Job(self.early, _SPARE + LEVELS_AT, ("note",)),
            _Job(self.accepted, LEVELS_AT, ("copy",)),
            _Job(self.accepted, OFFSET_AT, ("note",)),
            _Job(self.want_status, status_at, ("reply", "short")),
            _Job(self.want_all, status_at, ("reply",)),
            _Job(self.want_text, _TEXT_AT, ("reply",)),
        ]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        image, jobs = self._image(), self._jobs()
        m.submodules.ram = ram = BlockRam(8, len(image), init=image)
        address, work = Signal(range(len(image))), Signal(_WORK)
        waiting, begun = Signal(len(jobs), init=1), Signal(len(jobs))
        m.d.sync += waiting.eq(waiting & ~begun | Cat(job.wanted for job in jobs))

        at_end = Cat(self.offset, self.record.kind, Const(0, 6), self.record.corrected)
        readings = Mux(address[_SPARE_BIT], self.levels, at_end)
        m.d.comb += [
            self.pending.eq(waiting[1:]),
            ram.write_address.eq(address),
            ram.write_data.eq(
                Mux(work.note, readings.word_select(address[:2], 8), ram.read_data + work.count)
            ),
            ram.read_address.eq(ram.write_address),
            ram.read.eq(~ram.write),
            self.o.payload.data.eq(ram.read_data),
            self.o.payload.last.eq(
                address.matches(TABLE_END - 1, len(image) - 1)
                | (work.short & address[SETTINGS_AT.bit_length() - 1])
            ),
        ]
        with m.FSM() as fsm:
            with m.State("idle"):
                for index, job in enumerate(jobs):
                    with (m.Elif if index else m.If)(waiting[index]):
                        m.d.comb += begun[index].eq(1)
                        m.d.sync += [
                            address.eq(job.start),
                            work.eq(_WORK.const(dict.fromkeys(job.work, 1))),
                        ]
                        m.next = "read"
            with m.State("read"):
                m.d.comb += ram.read_address[_SPARE_BIT].eq(address[_SPARE_BIT] | work.copy)
                with m.If(ram.read):
                    m.next = "use"
            with m.State("use"):
                m.d.comb += [self.o.valid.eq(work.reply), ram.write.eq(~work.reply)]
                word_ends = address[:2].all() | (work.count & ~ram.read_data.all())
                copy_goes_on = work.copy & ~address[:5].all()
                with m.If(~work.reply | self.o.ready):
                    m.d.sync += address.eq(address + 1)
                    with m.If(Mux(work.reply, ~self.o.payload.last, ~word_ends | copy_goes_on)):
                        m.next = "read"
                    with m.Else():
                        m.next = "idle"

        idle = fsm.ongoing("idle")
        m.d.comb += self.replying.eq(work.reply & ~idle)
        may_write = Mux(idle, ~waiting[0], ~work.copy & (work.reply | fsm.ongoing("read")))
        self._serve_ports(m, ram, may_read=idle & may_write, may_write=may_write)
        for at, register in self._followers:
            with m.If(ram.write & (ram.write_address == at)):
                m.d.sync += register.eq(
                    ram.write_data if len(register) > 1 else ram.write_data != 0
                )
        return m

    def _serve_ports(self, m: Module, ram: BlockRam, *, may_read: Value, may_write: Value) -> None:
        answered = Signal(len(self._ports))
        m.d.sync += answered.eq(0)
        for port, ready in zip(self._ports, answered, strict=True):
            m.d.comb += [port.ready.eq(ready), port.read_data.eq(ram.read_data)]
        for index, port in enumerate(self._ports):
            may = Mux(port.write, may_write, may_read & ~answered[index])
            with (m.Elif if index else m.If)(port.valid & may):
                m.d.comb += ram.write_address.eq(port.address)
                with m.If(port.write):
                    m.d.comb += [
                        ram.write.eq(1),
                        ram.write_data.eq(port.write_data),
                        port.ready.eq(1),
                    ]
                with m.Else():
                    m.d.sync += answered[index].eq(1)
