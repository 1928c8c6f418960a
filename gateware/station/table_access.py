"""A program's way to a station's table."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring

from ..sequencer.language import receive, send
from .table import Table

__all__: list[str] = []


class TableAccess(wiring.Component):
    """Routines of a sequencer's program, which read and write one byte of `table`."""

    def __init__(self, table: Table) -> None:
        super().__init__({})
        self._port = table.port()
        self._address = Signal.like(self._port.address, reset_less=True)
        self._writes, self._reads = stream.Signature(8).create(), stream.Signature(8).create()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        port = self._port
        m.d.comb += [
            port.address.eq(self._address),
            port.valid.eq(self._writes.valid | self._reads.ready),
            port.write.eq(self._writes.valid),
            port.write_data.eq(self._writes.payload),
            self._writes.ready.eq(port.ready),
            self._reads.valid.eq(port.ready),
            self._reads.payload.eq(port.read_data),
        ]
        return m

    def read(self, address: int) -> int:
        self._address = address
        return receive(self._reads)

    def write(self, value: int, address: int) -> None:
        self._address = address
        send(self._writes, value)
