"""An 8N1 serial port."""

from amaranth import Cat, Module, Mux, ResetSignal, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..ports import transfer
from ..timing import Divider, derive_divisor, reached

__all__ = ["UartReceiver", "UartTransmitter"]

_FEWEST_CLOCKS = 8
_READY_WITHIN = 100e-6  # seconds after reset, on a line that is idle


def _bit_clocks(clock_hz: float, baud: float) -> int:
    if baud > clock_hz / _FEWEST_CLOCKS:
        raise ValueError(
            f"A serial port at {baud:.10g} baud is too fast for a {clock_hz / 1e6:g} MHz clock; "
            f"use {clock_hz / _FEWEST_CLOCKS:.0f} or less"
        )
    return derive_divisor(clock_hz, baud, tolerance=0.01, what="A serial baud rate")


class UartTransmitter(wiring.Component):
    """Bytes on `i` to characters on `tx`, with no gap between them.

    A character starts at the next bit boundary, `divisor` clocks away at most.
    """

    def __init__(self, *, clock_hz: float, baud: float) -> None:
        self.divisor = _bit_clocks(clock_hz, baud)
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bit = bit = Divider(self.divisor)
        shift = Signal(9)  # what is left of the data and the stop bit, which marks the end
        m.d.comb += self.i.ready.eq(bit.o & (shift == 0))
        with m.If(transfer(self.i)):
            m.d.sync += [self.tx.eq(0), shift.eq(Cat(self.i.payload, 1))]
        with m.Elif(bit.o & (shift != 0)):
            m.d.sync += [self.tx.eq(shift[0]), shift.eq(shift >> 1)]
        return m


class UartReceiver(wiring.Component):
    """Characters on `rx`, which may be asynchronous, to bytes on `o` in mid stop bit.

    Pulses of up to two clocks are ignored, up to six on a slow port, and so is a start bit that
    does not last to its middle. `error` pulses, and no byte is given, for a missing stop bit (once
    for a break of any length) and for a byte that finds the one before it still on `o`.

    A reset may end in the middle of a character, whose rest would read as a wrong byte. So after
    one, nothing is taken until the line has been high for longer than it can be within one. On a
    slow port, 0.1 ms is enough if the line was high from the start, unless it is `patient`.
    """

    def __init__(self, *, clock_hz: float, baud: float, patient: bool = False) -> None:
        self.divisor = _bit_clocks(clock_hz, baud)
        self._first_wait = 8 if patient else min(8, int(_READY_WITHIN * baud))  # bits
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8)), "error": Out(1)})

    def _deglitch(self, m: Module, synced: Signal) -> Signal:
        line = Signal(init=1)
        against = Signal(range(7 if self.divisor >= 32 else 3))
        with m.If(synced == line):
            m.d.sync += against.eq(0)
        with m.Elif(against == (6 if self.divisor >= 32 else 2)):
            m.d.sync += [line.eq(synced), against.eq(0)]
        with m.Else():
            m.d.sync += against.eq(against + 1)
        return line

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        synced, was_reset = Signal(), Signal(reset_less=True)
        m.submodules.sync = FFSynchronizer(self.rx, synced)
        line = self._deglitch(m, synced)
        count, shift = Signal(range(self.divisor)), Signal(9, init=1 << self._first_wait)
        middle = count == (self.divisor - 1) // 2 - 1
        m.d.sync += count.eq(Mux(reached(count, self.divisor - 1), 0, count + 1))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM(init="break"):
            with m.State("idle"):
                # The marker reaches the bottom with the last data bit.
                m.d.sync += [count.eq(0), shift.eq(1 << 8)]
                with m.If(~line):
                    m.next = "start"
            with m.State("start"):
                with m.If(middle & line):
                    m.next = "idle"
                with m.Elif(middle):
                    m.next = "bits"
            with m.State("bits"):
                with m.If(middle & ~shift[0]):
                    m.d.sync += shift.eq(Cat(shift[1:], line))
                with m.Elif(middle & line & ~self.o.valid):
                    m.d.sync += [self.o.payload.eq(shift[1:]), self.o.valid.eq(1)]
                    m.next = "idle"
                with m.Elif(middle):
                    m.d.comb += self.error.eq(1)
                    m.next = "break"
            with m.State("break"):
                with m.If(~line):
                    m.d.sync += [count.eq(0), shift.eq(1 << 8)]
                with m.Elif(middle):
                    m.d.sync += shift.eq(shift >> 1)
                with m.If(line & synced & (~was_reset | (middle & shift[0]))):
                    m.d.sync += was_reset.eq(0)
                    m.next = "idle"
        with m.If(ResetSignal(allow_reset_less=True)):
            m.d.sync += was_reset.eq(1)
        return m
