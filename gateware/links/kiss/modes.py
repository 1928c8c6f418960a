"""The KISS side of `--modes`: its requests, and the frames that a change of mode turns away."""

from amaranth import Module
from amaranth.lib import stream

from ...multimode.switcher import ModeSwitcher
from ...ports import transfer
from ...station.station import Station
from .parser import KissParser
from .protocol import SET, Request, Setting

__all__: list[str] = []


def join_switcher(
    m: Module,
    switcher: ModeSwitcher,
    parser: KissParser,
    station: Station,
    *,
    sink: stream.Interface,
) -> None:
    """`sink` reads the transmit queue. This overrides the link's wiring, so it must come last."""
    assert station.table
    outgoing, incoming = station.store.outgoing, station.store.incoming
    m.d.comb += [
        switcher.mode.eq(parser.mode | (parser.request & (parser.operation == SET + Setting.MODE))),
        switcher.ninotnc.eq(parser.mode),
        switcher.save.eq(parser.request & (parser.operation == Request.SAVE)),
        switcher.forget.eq(parser.request & (parser.operation == Request.FORGET)),
        switcher.engaged.eq(parser.storing | ~outgoing.empty | ~incoming.empty),
        station.events.mode_change.eq(switcher.abandoned),
    ]
    counted = ~station.table.pending.mode_change  # the table takes one event of a kind at a time
    with m.If(switcher.refusing & parser.o.valid & parser.o.payload.last):
        m.d.comb += [outgoing.i.valid.eq(0), parser.o.ready.eq(counted)]
        with m.If(counted):
            m.d.comb += [outgoing.discard.eq(1), station.events.mode_change.eq(1)]
    with m.If(switcher.flushing & station.quiet):
        m.d.comb += [sink.valid.eq(0), outgoing.o.ready.eq(counted & ~parser.o.valid)]
        with m.If(transfer(outgoing.o) & outgoing.o.payload.last):
            m.d.comb += station.events.mode_change.eq(1)
