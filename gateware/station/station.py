"""A packet station, less its host's protocol."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..framing import FRAMINGS, Framing
from ..modems.base import Modem
from ..multimode.images import framing_for
from ..part import choose
from ..ports import FRAME_BYTE, Probe, transfer
from .access import ACCESS_SETTINGS, access_for, default_settings
from .aprs.options import put_first_settings
from .aprs.task import APRS_EVENTS, AprsTask
from .arbiter import FrameArbiter
from .entries import SETTING_BYTES, SETTINGS_AT, Setting
from .store import FrameStore, Queue
from .table import TABLE_EVENTS, Table
from .table_access import TableAccess

__all__: list[str] = []

_FROM_CORE = ("tick", "noise", "keyed", "force_duplex", "tripped", "clipping", "serial_error")
_TO_CORE = ("duplex", "level", "working")


def first_settings(design: Design, modem: Modem) -> bytes:
    """What a station's table holds after reset."""
    values = {**default_settings(design), "level": 255}
    values["duplex"] = design.full_duplex or modem.split_band
    settings = bytearray(SETTING_BYTES)
    for name, value in values.items():
        settings[Setting[name.upper()]] = value
    put_first_settings(design, settings)
    return bytes(settings)


class Station(wiring.Component):
    """A `store` with the `queues` asked for, and the design's `framing` under channel access.

    A link joins its protocol to the queues, takes what is heard from `o`, and gives frames
    of up to `max_frame` bytes on `i`. `waiting` must be high while it has one. Each ends in a pulse
    on `sent`, or on `lost` if the framing refused it or the watchdog cut it.

    With a `table`, the settings are those in it, and it counts the link's `events` along with the
    station's own. With none they are fixed. A digipeater or a beacon needs one, and adds the
    queue `own` to the store.

    - No transmission begins while the link has `reserved` the air, or while `hold` is high. That
      is for a change of mode, and the station's own frames are dropped and counted meanwhile.
    - `quiet` says that nothing is on the air, and that the watchdog would let a transmission begin.
    - `unit` pulses for each `TIME_UNIT`.

    `key_limit` is the watchdog's limit, which no transmission reaches. `heard` shows each received
    frame's bytes, and `probes` the rest.
    """

    def __init__(
        self,
        design: Design,
        modem: Modem,
        *,
        max_frame: int,
        queues: Mapping[str, Queue],
        table: Table | None = None,
    ) -> None:
        framing_type: Any = choose(FRAMINGS, design.framing or modem.default_framing, "framing")
        self.framing: Framing = (framing_for if design.modes else framing_type)(design, modem)
        self.table = table
        self._table_access: TableAccess | None = None
        self._aprs = None
        if design.unattended:
            sequencer = self.framing.sequencer
            self._aprs = AprsTask(design, sequencer, self.table_access(), baud=modem.baud)
            queues = {**queues, "own": self._aprs.queue}
            max_frame = max(max_frame, self._aprs.longest)
        self.store = FrameStore(queues)
        self._fixed = first_settings(design, modem)
        self.key_limit, self._access = access_for(
            design,
            modem,
            max_frame=max_frame,
            frame_bits=self.framing.most_bits(max_frame),
            max_delay=255 if table else self._fixed[Setting.DELAY],
            max_tail=255 if table else self._fixed[Setting.TAIL],
        )
        self._cut = Signal(name="cut")  # by the watchdog
        self._flushed = Signal(name="flushed")
        super().__init__(
            {
                "i": In(stream.Signature(FRAME_BYTE)),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "events": In(TABLE_EVENTS),
                **{name: In(1) for name in (*_FROM_CORE, "waiting", "hold", "reserved")},
                **{name: Out(1) for name in ("sent", "lost", "busy", "quiet", "unit")},
                **{name: Out(1) for name in ("duplex", "working")},
                "level": Out(8, init=255),
            }
        )
        framing, events = self.framing, self.framing.events.as_value()
        self.heard = Probe(transfer(framing.o), framing.o.payload.as_value())
        self.probes = {
            "record": Probe(self.heard.strobe & framing.o.payload.last, framing.record.as_value()),
            "events": Probe(events.any(), events),
            "early": Probe(framing.early, framing.early),
        }

    def table_access(self) -> TableAccess:
        """The routines by which the sequencer's tasks reach the table."""
        assert self.table
        self._table_access = self._table_access or TableAccess(self.table)
        return self._table_access

    def follow(self, m: Module, link: wiring.Component) -> None:
        """Join the `Link` that this is part of: its `line`, and its ports to the core."""
        wiring.connect(m, self.framing.line, wiring.flipped(link.line))
        m.d.comb += [getattr(self, name).eq(getattr(link, name)) for name in _FROM_CORE]
        m.d.comb += [getattr(link, name).eq(getattr(self, name)) for name in _TO_CORE]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.store = self.store
        m.submodules.framing = self.framing
        m.submodules.access = self._access
        if self._table_access:
            m.submodules.table_access = self._table_access
        self._take_turns(m)
        self._send(m)
        if self.table:
            m.submodules.table = self.table
            self._read_settings(m, self.table)
            self._count(m, self.table)
        else:
            for name, _ in ACCESS_SETTINGS:
                m.d.comb += self._access.settings[name].eq(self._fixed[Setting[name.upper()]])
            m.d.comb += self.duplex.eq(self.force_duplex | self._fixed[Setting.DUPLEX])
        return m

    def _take_turns(self, m: Module) -> None:
        access, framing = self._access, self.framing
        # If an outside modem's clock never comes, each trip of the watchdog must use up a frame.
        # Otherwise the first one would key the radio again and again.
        begun = Signal()
        m.d.sync += begun.eq(access.key & (begun | framing.in_frame))
        sending = access.key | framing.busy | framing.holding | framing.waiting
        m.d.comb += [
            *(
                getattr(access, name).eq(getattr(self, name))
                for name in ("tick", "noise", "duplex")
            ),
            access.carrier.eq(framing.line.carrier),
            access.keyed.eq(self.keyed | self.hold | self.reserved | framing.busy),
            access.pending.eq(framing.pending),
            access.in_frame.eq(framing.in_frame),
            access.overtime.eq(~begun),
            framing.key.eq(access.key),
            framing.send.eq(access.send),
            self.unit.eq(access.unit),
            self.working.eq(framing.working | (self.table.replying if self.table else 0)),
            self.busy.eq(sending | (self._aprs.busy if self._aprs else 0)),
            self.quiet.eq(~(access.key | framing.busy | self.keyed)),
        ]

    def _send(self, m: Module) -> None:
        framing, cut = self.framing, self._cut
        m.d.sync += cut.eq(self.tripped | (cut & self.keyed))
        is_links: Value = Const(1)
        if self._aprs:
            is_links = self._join_aprs(m, self._aprs)
        else:
            wiring.connect(m, wiring.flipped(self.i), framing.i)
            wiring.connect(m, framing.o, wiring.flipped(self.o))
            m.d.comb += framing.waiting.eq(self.waiting)
        m.d.comb += [
            self.sent.eq(is_links & framing.sent & ~cut),
            self.lost.eq(is_links & (framing.events.refused | (framing.sent & cut))),
        ]

    def _join_aprs(self, m: Module, aprs: AprsTask) -> Value:
        """Returns whether the frame that the framing took last was the link's."""
        framing, own = self.framing, self.store.own
        m.submodules.aprs = aprs
        m.submodules.arbiter = arbiter = FrameArbiter(2)
        wiring.connect(m, framing.o, aprs.heard)
        wiring.connect(m, aprs.o, wiring.flipped(self.o))
        wiring.connect(m, aprs.frames, own.i)
        wiring.connect(m, wiring.flipped(self.i), arbiter.i[0])
        wiring.connect(m, own.o, arbiter.i[1])
        wiring.connect(m, arbiter.o, framing.i)
        is_own, was_looped = Signal(), Signal()
        with m.If(transfer(framing.i)):
            m.d.sync += is_own.eq(arbiter.owner)
        # A frame that went round the loop may leave the receiver after the loop has ended.
        m.d.sync += was_looped.eq(self.force_duplex | (was_looped & self.keyed))
        m.d.comb += [
            framing.waiting.eq(self.waiting | ~own.empty),
            aprs.deaf.eq(was_looped & ~self.force_duplex),
            aprs.level.eq(own.level),
            aprs.unsent.eq(~own.empty | (is_own & framing.holding)),
            aprs.unit.eq(self.unit),
        ]
        assert self.table
        with m.If(self.hold & self.quiet):
            # The table takes one event of a kind at a time.
            drops = ~self.table.pending.mode_change & ~self.events.mode_change
            m.d.comb += [arbiter.i[1].valid.eq(0), own.o.ready.eq(drops)]
            m.d.comb += self._flushed.eq(transfer(own.o) & own.o.payload.last)
        return ~is_own

    def _read_settings(self, m: Module, table: Table) -> None:
        access, port = self._access, table.port()
        m.d.comb += [
            port.valid.eq(access.asking),
            port.address.eq(SETTINGS_AT | access.wanted),
            access.known.eq(port.ready),
            *(access.settings[name].eq(port.read_data) for name, _ in ACCESS_SETTINGS),
            self.duplex.eq(self.force_duplex | table.follow(Setting.DUPLEX, as_flag=True)),
            self.level.eq(table.follow(Setting.LEVEL)),
        ]

    def _count(self, m: Module, table: Table) -> None:
        framing, line, clipped = self.framing, self.framing.line, Signal()
        m.d.sync += clipped.eq(self.clipping | (clipped & ~self.unit))
        own = {
            "received": framing.accepted,
            "sent": framing.sent & ~self._cut,
            "serial_errors": self.serial_error,
            "clipped": clipped & self.unit,
            "watchdog": self.tripped,
            "heard_too_long": framing.events.heard_too_long,
            "refused": framing.events.refused,
            "mode_change": self.events.mode_change | self._flushed,
            "corrected_frames": framing.events.frames_corrected,
            "corrected_bytes": framing.events.bytes_corrected,
            "beyond_repair": framing.events.beyond_repair,
        }
        if self._aprs:
            own |= {name: self._aprs.events[name] for name, _ in APRS_EVENTS}
        m.d.comb += [
            *(table.events[name].eq(own.get(name, self.events[name])) for name, _ in TABLE_EVENTS),
            table.early.eq(framing.early),
            table.accepted.eq(framing.accepted),
            table.levels.eq(Cat(line.mark_level, line.space_level)),
            table.offset.eq(line.offset),
            table.record.eq(framing.record),
        ]
