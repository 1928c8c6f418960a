"""The digipeater and the beacon, as one task of a station's sequencer."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design import Design
from ...ports import FRAME_BYTE
from ...sequencer import Sequencer
from ...sequencer.language import pulse, variable
from ...timing import Divider
from ..access import TIME_UNIT
from ..address import ADDRESS_BYTES, call_setting
from ..store import Queue
from ..table_access import TableAccess
from .beacon import Beacon, beacon_text
from .call import Call
from .digipeater import Digipeater
from .history import DUPLICATE_SECONDS, TICKS_A_SECOND, History
from .tap import TAP_BYTES, FrameTap

__all__: list[str] = []

APRS_EVENTS = data.StructLayout(dict.fromkeys(("repeated", "duplicates", "not_repeated"), 1))
LEAST_BUFFER = 8 * TAP_BYTES  # so that a frame always fits on top of the backlog


class AprsTask(wiring.Component):
    """Passes the frames heard from `heard` to `o`, and gives frames to send on `frames`.

    Those are for a store's `queue`, whose `level` it watches. None is longer than `longest`.
    `unsent` must be high while any of them has not gone out.

    - `busy` is high while a frame heard is being looked at. None is while `deaf` is high.
    - `events` are for the table.
    - `unit` pulses for each `TIME_UNIT`.
    """

    def __init__(
        self, design: Design, sequencer: Sequencer, table: TableAccess, *, baud: float
    ) -> None:
        if design.buffer < LEAST_BUFFER:
            raise ValueError(f"--digipeater and --beacon need --buffer {LEAST_BUFFER} or more")
        self.queue = Queue(design.buffer // 2)
        super().__init__(
            {
                "heard": In(stream.Signature(FRAME_BYTE)),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "frames": Out(stream.Signature(FRAME_BYTE)),
                "level": In(range(self.queue.depth + 1)),
                **{name: In(1) for name in ("unsent", "deaf", "unit")},
                "busy": Out(1),
                "events": Out(APRS_EVENTS),
            }
        )
        # A frame that came out after other stations had forgotten it would go round again.
        stale = max(int(DUPLICATE_SECONDS / 2 * baud / 8), 1)
        self._backlog_bit = min(stale, self.queue.depth // 2).bit_length() - 1
        # What a program reads starts the design's slowest path, so these are all registers.
        self.wanted, self._due, self._backlog, self._unsent = (Signal() for _ in range(4))
        self._ticked = Signal()
        self._ticks = variable()
        self._call = Call(sequencer, table, self.frames)
        self._tap = self._digipeater = self._beacon = None
        self.longest = 0
        if design.digipeater:
            self._tap = FrameTap(sequencer)
            self._digipeater = Digipeater(
                self._tap.frame,
                self._call,
                History(sequencer, now=self._ticks),
                table,
                self.frames,
                self._backlog,
                self.events,
            )
            self.longest = min(design.max_frame, TAP_BYTES - 1) + ADDRESS_BYTES
        if design.beacon is not None:
            self._beacon = Beacon(
                beacon_text(design.beacon),
                self._call,
                table,
                self.frames,
                seconds=design.beacon_every if any(call_setting(design.call)) else 0,
                backlog=self._backlog,
                unsent=self._unsent,
            )
            self.longest = max(self.longest, self._beacon.length)
        sequencer.add(self)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.tick = tick = Divider(round(1 / TICKS_A_SECOND / TIME_UNIT))
        m.d.comb += tick.tick.eq(self.unit)
        m.d.sync += [
            self._due.eq(tick.o | (self._due & ~self._ticked)),
            self._backlog.eq(self.level[self._backlog_bit :].any()),
            self._unsent.eq(self.unsent),
            self.wanted.eq(self._due),
        ]
        if self._tap is None:
            wiring.connect(m, wiring.flipped(self.heard), wiring.flipped(self.o))
            return m
        m.submodules.tap = tap = self._tap
        wiring.connect(m, wiring.flipped(self.heard), tap.i)
        wiring.connect(m, tap.o, wiring.flipped(self.o))
        m.d.comb += [tap.deaf.eq(self.deaf), self.busy.eq(tap.busy)]
        m.d.sync += self.wanted.eq(self._due | tap.full)
        return m

    def run(self) -> None:
        has_call = self._call.fetch()
        if self._due:
            pulse(self._ticked)
            self._ticks += 1
            if self._digipeater is not None:
                self._digipeater.history.forget_old()
            if self._beacon is not None and not self._ticks & TICKS_A_SECOND - 1:
                self._beacon.count_second(has_call)
        if self._digipeater is not None and self._tap is not None and self._tap.full:
            if has_call:
                self._digipeater.hear(self._tap.length)
            pulse(self._tap.release)
