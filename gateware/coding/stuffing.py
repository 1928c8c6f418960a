"""Bit stuffing, which keeps six ones in a row for flags."""

from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import transfer

__all__ = ["FLAG", "BitStuffer", "Unstuffed", "unstuff"]

FLAG = 0x7E


class BitStuffer(wiring.Component):
    """Insert a zero after five ones. Bits marked `flag` pass as they are and end any run.

    No latency; `i` stalls while an inserted zero waits on `o`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"bit": 1, "flag": 1}))),
                "o": Out(stream.Signature(1)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        ones = Signal(range(6))
        inserting = ones == 5
        m.d.comb += [
            self.o.valid.eq(self.i.valid | inserting),
            self.o.payload.eq(self.i.payload.bit & ~inserting),
            self.i.ready.eq(self.o.ready & ~inserting),
        ]
        with m.If(transfer(self.o)):
            m.d.sync += ones.eq(Mux(self.o.payload & ~self.i.payload.flag, ones + 1, 0))
        return m


class Unstuffed(NamedTuple):
    """What a received bit is. Its receiver keeps `ones`, three bits, for the next one."""

    ones: Value
    is_data: Value
    ends_flag: Value
    aborts: Value


def unstuff(bit: Value, ones: Value) -> Unstuffed:
    """Classify `bit`, which follows `ones` ones. A flag's first six bits count as data."""
    return Unstuffed(
        ones=Mux(bit, Mux(ones == 7, 7, ones + 1), 0),
        is_data=ones < 5,
        ends_flag=(ones == 6) & ~bit,
        aborts=(ones == 6) & bit,
    )
