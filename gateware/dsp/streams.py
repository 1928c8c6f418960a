"""Joining streams whose payloads differ in shape, and one stream to several."""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream

__all__ = ["join"]


def join(
    m: Module, source: stream.Interface, sink: stream.Interface, payload: Value | None = None
) -> None:
    """Give `sink` the handshake of `source`, and `payload` or else the bits of the source's."""
    m.d.comb += [
        Value.cast(sink.payload).eq(source.payload if payload is None else payload),
        sink.valid.eq(source.valid),
        source.ready.eq(sink.ready),
    ]


def broadcast(m: Module, source: stream.Interface, sinks: Sequence[stream.Interface]) -> None:
    """Give each of `sinks` the handshake of `source`, which moves on once they all have."""
    served = Signal(len(sinks))
    done = served | Cat(sink.ready for sink in sinks)
    m.d.comb += source.ready.eq(done.all())
    m.d.comb += [
        sink.valid.eq(source.valid & ~had) for sink, had in zip(sinks, served, strict=True)
    ]
    if len(sinks) > 1:
        with m.If(source.valid):
            m.d.sync += served.eq(done & ~source.ready.replicate(len(sinks)))
