"""`--link async`."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring

from ..coding.start_stop import CharacterDeserializer, CharacterSerializer
from ..design import Design
from ..dsp.streams import join
from ..modems.base import Modem
from ..modems.start_stop.settings import start_stop_settings
from ..station.queue import ByteQueue
from ..timing import reached
from .base import Link, key_limit_for

__all__ = ["StartStopLink"]

_INCOMING_DEPTH = 512
_REST = 0.5  # seconds between the parts of a long queue
_SPARE = 0.005  # seconds: PTT outlasts the last sample


class StartStopLink(Link):
    """Each byte is a start-stop character, with mark for 1.

    Unless it is duplex, it waits for the far carrier to drop. A queue that would outlast the
    watchdog is split between characters, with a rest. A received character with a parity or
    framing error is counted and dropped, as is one for which a stalled host has left no room.
    """

    summary = "start-stop characters, as for HART and caller ID"
    options = (
        "preset",
        "data_bits",
        "parity",
        "stop_bits",
        "lead",
        "tail",
        "carrier_level",
        "full_duplex",
    )
    counters = ("parity_errors", "framing_errors")

    def __init__(self, design: Design, modem: Modem) -> None:
        if not modem.start_stop:
            raise ValueError(
                f"The {design.modem} modem cannot time start-stop characters or tell them from "
                "noise; use --modem bell202 or --modem delay with --link async"
            )
        character, lead, tail, _, whole = start_stop_settings(design, baud=modem.baud)
        super().__init__(design, modem, host_rate=modem.rx_baud / character.received_bits)
        # A character is chosen while the bit before it is on the line.
        ending = (character.sent_bits + tail + 2) / modem.baud + _SPARE
        opening = (lead + (whole - 1) * character.sent_bits) / modem.baud
        what = f"One {'message' if whole > 1 else 'character'} with its lead and tail"
        self.key_limit = key_limit_for(design, seconds=opening + ending, what=what)
        self._budget = int((self.key_limit - ending) * modem.sample_rate)
        self._rested = round((self.key_limit + _REST) * modem.sample_rate)
        self._outgoing = ByteQueue(depth=design.buffer)
        self._incoming = ByteQueue(depth=_INCOMING_DEPTH)
        self._serializer = CharacterSerializer(character, lead=lead, tail=tail)
        self._deserializer = CharacterDeserializer(character)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self._send(m)
        self._receive(m)
        damaged = self._deserializer.parity_error | self._deserializer.framing_error
        m.d.comb += [
            self.duplex.eq(self.force_duplex | self.full_duplex),
            self.dropped.eq(self._outgoing.dropped | self._incoming.dropped | damaged),
        ]
        return m

    def _send(self, m: Module) -> None:
        m.submodules.outgoing = queue = self._outgoing
        m.submodules.serializer = serializer = self._serializer
        wiring.connect(m, wiring.flipped(self.from_host), queue.i)
        wiring.connect(m, queue.o, serializer.i)
        wiring.connect(m, serializer.o, wiring.flipped(self.line.tx))
        busy = self.line.tx.valid | self.line.sending
        m.d.comb += [
            serializer.may_key.eq(~self.keyed & (self.duplex | ~self.line.carrier)),
            self.congested.eq(queue.congested),
            self.idle.eq(queue.empty & ~busy),
        ]

        # One counter times a transmission and then, if that had to be cut short, the rest.
        elapsed = Signal(range(self._rested + 1))
        with m.If(Mux(serializer.finish, reached(elapsed, self._rested), ~busy)):
            m.d.sync += [elapsed.eq(0), serializer.finish.eq(0)]
        with m.Elif(self.tick):
            m.d.sync += elapsed.eq(elapsed + 1)
            with m.If(reached(elapsed, self._budget)):
                m.d.sync += serializer.finish.eq(1)

    def _receive(self, m: Module) -> None:
        m.submodules.deserializer = deserializer = self._deserializer
        m.submodules.incoming = queue = self._incoming
        join(m, self.line.rx, deserializer.i)
        wiring.connect(m, deserializer.o, queue.i)
        wiring.connect(m, queue.o, wiring.flipped(self.to_host))
        m.d.sync += [
            self.parity_errors.eq(self.parity_errors + deserializer.parity_error),
            self.framing_errors.eq(self.framing_errors + deserializer.framing_error),
        ]
