"""The station's table, as a KISS host reads it."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import FRAME_BYTE
from ...station.entries import SETTINGS_AT
from ...station.table import Table
from .protocol import COUNTERS, HARDWARE_PREFIX, Command, Request, Setting

__all__ = ["EVENTS", "READINGS", "StatusReporter"]

EVENTS = data.StructLayout(dict.fromkeys(COUNTERS, 1))
#: What follows the counters in the short status.
READINGS = data.StructLayout({"mark_level": 16, "space_level": 16, "transmit_level": 8})


def kiss_table(*, defaults: bytes = b"", version: str = "") -> Table:
    """A table whose replies are the KISS frames that answer `Request.STATUS` and `VERSION`."""
    prefix = bytes([Command.HARDWARE, HARDWARE_PREFIX])
    return Table(
        defaults=defaults,
        header=prefix + bytes([Request.STATUS]),
        text=prefix + bytes([Request.VERSION]) + version.encode("ascii", "replace"),
    )


class StatusReporter(wiring.Component):
    """The short status and the version, for a link of your own that has no station.

    Each pulse of `events` is counted, and is `pending` until then, as in a `Table`. A pulse on
    `want_status` or `want_version` gives that reply on `o`, with the `readings` of that time.
    """

    def __init__(self, *, version: str) -> None:
        self._table = kiss_table(version=version)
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
        m.submodules.table = table = self._table
        port, asked = table.port(), Signal()
        wiring.connect(m, table.o, wiring.flipped(self.o))
        m.d.sync += asked.eq(self.want_status | (asked & ~port.ready))
        m.d.comb += [
            table.events.eq(self.events.as_value()),
            self.pending.eq(table.pending.as_value()),
            table.levels.eq(Cat(self.readings.mark_level, self.readings.space_level)),
            port.address.eq(SETTINGS_AT + Setting.LEVEL),
            port.write_data.eq(self.readings.transmit_level),
            port.write.eq(1),
            port.valid.eq(asked),
            *(pulse.eq(port.ready) for pulse in (table.early, table.accepted, table.want_status)),
            table.want_text.eq(self.want_version),
        ]
        return m
