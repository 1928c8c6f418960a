"""Joining streams whose payloads differ in shape."""

from amaranth import Module, Value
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
