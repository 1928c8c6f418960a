"""Endpoint 0: the standard requests (USB 2.0, section 9.4) and a serial port's (PSTN 1.2, 6.3)."""

import struct
from collections.abc import Mapping

from amaranth import Cat, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from .descriptors import CONTROL_INTERFACE, DATA_IN, DATA_INTERFACE, DATA_OUT, NOTIFICATION
from .packets import CRC_BYTES, MAX_PACKET
from .transactions import IN_ENDPOINT, OUT_ENDPOINT

__all__: list[str] = []

#: The endpoints that a configuration brings, in the order of the bits of `halted` and `restart`.
ENDPOINTS = (DATA_OUT, DATA_IN, NOTIFICATION)

_SETUP = data.StructLayout({"type": 8, "code": 8, "value": 16, "index": 16, "length": 16})
_SETUP_BYTES = _SETUP.size // 8

# Each is a bmRequestType and a bRequest.
_GET_DEVICE_STATUS, _GET_INTERFACE_STATUS, _GET_ENDPOINT_STATUS = (0x80, 0), (0x81, 0), (0x82, 0)
_CLEAR_HALT, _SET_HALT = (0x02, 1), (0x02, 3)
_SET_ADDRESS = (0x00, 5)
_GET_DESCRIPTOR = (0x80, 6)
_GET_CONFIGURATION, _SET_CONFIGURATION = (0x80, 8), (0x00, 9)
_GET_INTERFACE = (0x81, 10)
_SET_LINE_CODING, _GET_LINE_CODING = (0x21, 0x20), (0xA1, 0x21)
_SET_CONTROL_LINE_STATE = (0x21, 0x22)

_WORDS = (b"\0\0", b"\1\0")
_LINE_CODING = struct.pack("<IBBB", 115_200, 0, 0, 8)  # until the host sets another
_SLOT = 32  # bytes


class ControlEndpoint(wiring.Component):
    """Answers requests, with `descriptors` by type and index. Any that it does not know stalls.

    A request takes effect as its SETUP is acknowledged, but a new `address` after its status
    stage. `restart` pulses for each of the `ENDPOINTS` whose toggle must go back to DATA0. The line
    coding is kept only for the host to read back. Reset this component in a bus reset.
    """

    def __init__(self, descriptors: Mapping[tuple[int, int], bytes]) -> None:
        self._descriptors = descriptors
        self._request = Signal(_SETUP)
        # Longest first and aligned, so that a byte's address needs no adder.
        self._contents, self._starts = b"", {}
        for reply in sorted([*descriptors.values(), *_WORDS, _LINE_CODING], key=len, reverse=True):
            self._starts[reply] = len(self._contents)
            self._contents += reply.ljust(max(_SLOT, 1 << len(reply).bit_length()), b"\0")
        super().__init__(
            {
                "setup": In(OUT_ENDPOINT),
                "i": In(OUT_ENDPOINT),
                "o": In(IN_ENDPOINT),
                "address": Out(7),
                "configured": Out(1),
                "halted": Out(len(ENDPOINTS)),
                "restart": Out(len(ENDPOINTS)),
                "dtr": Out(1),
            }
        )

    def _asks(self, kind: tuple[int, int]) -> Value:
        return (self._request.type == kind[0]) & (self._request.code == kind[1])

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        setup, request = self.setup, self._request
        for place in range(_SETUP_BYTES):
            with m.If(setup.write & (setup.index == place)):
                m.d.sync += request.as_value().word_select(place, 8).eq(setup.byte)

        arrived = setup.acknowledged & (setup.index == _SETUP_BYTES + CRC_BYTES)
        start, length, readable = self._choose_reply(m)
        known = readable | self._obey(m, arrived)
        # No reply is longer than two packets.
        under_way, second, finished = Signal(), Signal(), Signal()
        with m.If(setup.addressed):
            m.d.sync += [under_way.eq(0), second.eq(0), finished.eq(0)]
        with m.If(arrived):
            m.d.sync += under_way.eq(known)
        with m.If(self.o.acknowledged):
            m.d.sync += [second.eq(1), finished.eq(self.o.index != MAX_PACKET)]
            with m.If(self._asks(_SET_ADDRESS)):
                m.d.sync += self.address.eq(request.value)

        m.submodules.replies = replies = memory.Memory(
            shape=8, depth=len(self._contents), init=self._contents
        )
        read, write = replies.read_port(), replies.write_port()
        position = Cat(self.o.index[:-1], self.o.index[-1] | second)
        sets_coding = self._asks(_SET_LINE_CODING)
        m.d.sync += self.o.more.eq(
            (self.o.index != MAX_PACKET) & (position != length) & (position != request.length)
        )
        m.d.comb += [
            setup.ready.eq(1),
            self.o.stalled.eq(~under_way | finished),
            self.o.ready.eq(1),
            self.o.toggle.eq(~second),
            read.addr.eq(start | position),
            self.o.byte.eq(read.data),
            self.i.stalled.eq(~under_way | ~(readable | sets_coding)),
            self.i.ready.eq(1),
            self.i.toggle.eq(1),
            write.addr.eq(self._starts[_LINE_CODING] | self.i.index % _SLOT),
            write.data.eq(self.i.byte),
            write.en.eq(self.i.write & under_way & sets_coding),
        ]
        return m

    def _names_interface(self, *numbers: int) -> Value:
        return self.configured & self._request.index[:8].matches(*numbers)

    def _named_endpoints(self) -> Value:
        return Cat(self.configured & (self._request.index[:8] == each) for each in ENDPOINTS)

    def _choose_reply(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """Where the reply to a request that reads starts, its length, and whether there is one."""
        request, asks = self._request, self._asks
        start, length = Signal(range(len(self._contents))), Signal.like(self.o.index)
        readable = Signal()

        def reply(when: Value, content: bytes, size: int | None = None) -> None:
            with m.If(when):
                m.d.comb += [
                    start.eq(self._starts[content]),
                    length.eq(size or len(content)),
                    readable.eq(1),
                ]

        for (kind, index), descriptor in self._descriptors.items():
            reply(asks(_GET_DESCRIPTOR) & (request.value == kind << 8 | index), descriptor)
        reply(asks(_GET_LINE_CODING) & self._names_interface(CONTROL_INTERFACE), _LINE_CODING)
        interface = self._names_interface(CONTROL_INTERFACE, DATA_INTERFACE)
        reply(asks(_GET_INTERFACE) & interface, _WORDS[0], 1)
        reply(asks(_GET_DEVICE_STATUS) | (asks(_GET_INTERFACE_STATUS) & interface), _WORDS[0])
        named = self._named_endpoints()
        endpoint, halted = named.any() | (request.index[:7] == 0), (named & self.halted).any()
        for flag, word in enumerate(_WORDS):
            reply(asks(_GET_ENDPOINT_STATUS) & endpoint & (halted == flag), word)
            reply(asks(_GET_CONFIGURATION) & (self.configured == flag), word, 1)
        return start, length, readable

    def _obey(self, m: Module, arrived: Value) -> Value:
        """Carry out a request that writes, once it has `arrived`. High if there is such a one."""
        value, asks, named = self._request.value, self._asks, self._named_endpoints()
        serial = self._names_interface(CONTROL_INTERFACE)
        configures = asks(_SET_CONFIGURATION) & (value[1:] == 0)
        halts, clears = (
            asks(kind) & named.any() & (value == 0) for kind in (_SET_HALT, _CLEAR_HALT)
        )
        sets_lines = asks(_SET_CONTROL_LINE_STATE) & serial
        with m.If(arrived & configures):
            m.d.comb += self.restart.eq(-1)
            m.d.sync += self.configured.eq(value[0])
        with m.If(arrived & clears):
            m.d.comb += self.restart.eq(named)
        with m.If(arrived & halts):
            m.d.sync += self.halted.eq(self.halted | named)
        with m.Else():
            m.d.sync += self.halted.eq(self.halted & ~self.restart)
        with m.If(arrived & sets_lines):
            m.d.sync += self.dtr.eq(value[0])
        addresses = asks(_SET_ADDRESS) & (value[7:] == 0)
        sets_coding = asks(_SET_LINE_CODING) & serial
        return configures | halts | clears | sets_lines | addresses | sets_coding
