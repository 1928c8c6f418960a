"""AX.25 UI frames around plain bytes."""

from amaranth import Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import FRAME_BYTE, transfer
from ..station.address import NO_LAYER_3, UI, ui_header

__all__ = ["MAX_INFO", "UiUnwrapper", "UiWrapper", "ui_header"]

MAX_INFO = 256
_POLL = 0x10


class UiWrapper(wiring.Component):
    """Bytes on `i` to UI frames from `call` on `o`.

    A frame is offered once `begin` and `i.valid` are high. It ends after `MAX_INFO` bytes, or at
    the byte for which `more` is low. A byte is offered a clock after it appears on `i`.
    """

    def __init__(self, *, call: str) -> None:
        self.header = ui_header(call)
        super().__init__(
            {
                "i": In(stream.Signature(8)),
                "begin": In(1),
                "more": In(1),
                "o": Out(stream.Signature(FRAME_BYTE)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        index, last = Signal(range(MAX_INFO)), Signal()
        with m.If(transfer(self.o)):
            m.d.sync += index.eq(index + 1)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += index.eq(0)
                with m.If(self.begin & self.i.valid):
                    m.next = "header"
            with m.State("header"):
                header = Const(int.from_bytes(self.header, "little"), 8 * len(self.header))
                m.d.comb += [
                    self.o.valid.eq(1),
                    self.o.payload.data.eq(header.word_select(index[:4], 8)),
                ]
                with m.If(self.o.ready & (index == len(self.header) - 1)):
                    m.d.sync += index.eq(0)
                    m.next = "wait"
            with m.State("wait"):
                m.d.sync += last.eq(~self.more | (index == MAX_INFO - 1))
                with m.If(self.i.valid):
                    m.next = "info"
            with m.State("info"):
                m.d.comb += [
                    self.o.valid.eq(1),
                    self.o.payload.data.eq(self.i.payload),
                    self.o.payload.last.eq(last),
                    self.i.ready.eq(self.o.ready),
                ]
                with m.If(self.o.ready & last):
                    m.next = "idle"
                with m.Elif(self.o.ready):
                    m.next = "wait"
        return m


class UiUnwrapper(wiring.Component):
    """The information field of each UI frame on `i` that has no layer 3, with no latency.

    Addresses, digipeaters among them, are not looked at. Any other frame gives nothing on `o`.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(FRAME_BYTE)), "o": Out(stream.Signature(FRAME_BYTE))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte = self.i.payload.data
        m.d.comb += [self.i.ready.eq(1), self.o.payload.eq(self.i.payload)]

        def advance(to: str, *, when: Value | int = 1, otherwise: str = "skip") -> None:
            with m.If(transfer(self.i)):
                with m.If(self.i.payload.last):
                    m.next = "address"
                with m.Elif(when):
                    m.next = to
                with m.Else():
                    m.next = otherwise

        with m.FSM():
            with m.State("address"):
                advance("control", when=byte[0], otherwise="address")
            with m.State("control"):
                advance("protocol", when=(byte | _POLL) == (UI | _POLL))
            with m.State("protocol"):
                advance("info", when=byte == NO_LAYER_3)
            with m.State("info"):
                m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
                advance("info")
            with m.State("skip"):
                advance("skip")
        return m
