"""Receiving IL2P that needs no correction, in logic alone and so at any speed."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import transfer
from ..hdlc.decoder import FCS_BYTES, MIN_FRAME, lane_event
from .format import (
    BLOCK,
    BLOCK_PARITY,
    HEADER,
    HEADER_PARITY,
    PIDS,
    SUPERVISORY,
    U_CONTROLS,
    UNNUMBERED,
)

__all__ = ["Il2pDecoder"]

_SYNC, _SYNC_BITS = 0xF15E48, 24
_MOST_BLOCKS = 5
_SYNDROMES = 4  # which miss one damaged block in 2**32


def _times_alpha(symbol: Value, power: int) -> Value:
    """In GF(256), with the polynomial 0x11D."""
    for _ in range(power):
        symbol = Cat(0, symbol[:7]) ^ Mux(symbol[7], 0x1D, 0)
    return symbol


class Il2pDecoder(wiring.Component):
    """Line bits of either polarity on `i` to the `lane_event`s of AX.25 frames on `o`.

    It reads version 0.6: both header types, and blocks with 16 parity bytes. The Reed-Solomon code
    only checks, and corrects nothing: a frame with any error, or outside `MIN_FRAME` to `max_frame`
    bytes, gets no `end`. Events may be out of order, and `end` follows the last parity bit by three
    clocks. A trailing CRC is ignored. `i` stalls for a few clocks after each byte.
    """

    def __init__(self, *, max_frame: int) -> None:
        self._max_frame = max_frame
        super().__init__(
            {"i": In(stream.Signature(1)), "o": Out(stream.Signature(lane_event(1, max_frame)))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        taken, event = transfer(self.i), self.o.payload
        received, inverted, bits = Signal(_SYNC_BITS), Signal(), Signal(3)
        history, plain = Signal(9), Signal(8)
        syndromes = [Signal(8, name=f"syndrome{root}") for root in range(_SYNDROMES)]
        whole = Signal()  # a byte waits in `plain`, and in the bottom of `received`
        bit = self.i.payload ^ inverted
        with m.If(taken):
            m.d.sync += [
                received.eq(Cat(self.i.payload, received)),
                history.eq(Cat(bit, history)),
                plain.eq(Cat(bit ^ history[3] ^ history[8], plain)),
                bits.eq(bits + 1),
                whole.eq(bits.all()),
            ]
        m.d.comb += [self.i.ready.eq(~whole), event.data.eq(plain)]

        # The header spreads its fields over the top two bits of its first twelve bytes.
        top, second, ssids = Signal(12), Signal(12), Signal(8)
        length, translated = top[:10], top[10]
        pid, ui = second[7:11], second[11]
        has_pid = ui | (pid > UNNUMBERED)
        first = Mux(translated, MIN_FRAME + has_pid, 0)

        count, index = Signal(4), Signal(range(1024 + MIN_FRAME + 1))
        blocks, share = Signal(range(_MOST_BLOCKS + 1)), Signal(signed(11))
        m.d.comb += event.index.eq(index)

        def take_byte() -> None:
            m.d.sync += [whole.eq(0), count.eq(count + 1)]
            symbol = received[:8] ^ inverted.replicate(8)
            for root, syndrome in enumerate(syndromes):
                m.d.sync += syndrome.eq(_times_alpha(syndrome, root) ^ symbol)

        def begin_block() -> None:
            m.d.sync += [history.eq(-1), count.eq(0), Cat(syndromes).eq(0)]

        with m.FSM():
            with m.State("hunt"):
                begin_block()
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [bits.eq(0), whole.eq(0), index.eq(0), inverted.eq(self.i.payload)]
                window = Cat(self.i.payload, received)[:_SYNC_BITS]
                with m.If(taken & window.matches(_SYNC, 2**_SYNC_BITS - 1 - _SYNC)):
                    m.next = "header"
            with m.State("header"):
                is_call = count < HEADER - 1
                m.d.comb += [
                    self.o.valid.eq(whole & is_call),
                    event.data.eq(plain[:6] + 0x20 << 1),
                    event.index.eq(count + (count >= 6)),
                ]
                with m.If(whole & (self.o.ready | ~is_call)):
                    take_byte()
                    with m.If(is_call):
                        m.d.sync += [top.eq(Cat(plain[7], top)), second.eq(Cat(plain[6], second))]
                    with m.Elif(count == HEADER - 1):
                        m.d.sync += ssids.eq(plain)
                    with m.Elif(count == HEADER + HEADER_PARITY - 1):
                        m.next = "check header"
            with m.State("check header"):
                m.d.comb += self.i.ready.eq(0)
                more = (length > BLOCK * number for number in range(_MOST_BLOCKS))
                m.d.sync += [count.eq(0), index.eq(first), blocks.eq(sum(more))]
                fits = (length + first >= MIN_FRAME) & (length + first <= self._max_frame)
                with m.If(Cat(syndromes[:HEADER_PARITY]).any() | ~fits):
                    m.next = "hunt"
                with m.Else():
                    m.next = "translate"
            with m.State("translate"):
                # A header that is not translated leaves bytes which its payload then replaces.
                m.d.comb += [
                    self.i.ready.eq(0),
                    self.o.valid.eq(1),
                    event.data.eq(Array(_rest_of_header(second, ssids))[count[:2]]),
                    event.index.eq(Array([6, 13, 14, 15])[count[:2]]),
                ]
                with m.If(self.o.ready):
                    m.d.sync += count.eq(count + 1)
                    with m.If(count == 3):
                        m.d.sync += Cat(syndromes).eq(0)
                        m.next = "next block"
            with m.State("next block"):
                m.d.comb += self.i.ready.eq(0)
                begin_block()
                m.d.sync += share.eq(length)
                with m.If(Cat(syndromes).any()):
                    m.next = "hunt"
                with m.Elif(blocks == 0):
                    m.next = "end"
                with m.Else():
                    m.next = "payload"
            with m.State("payload"):
                # A block has the bytes that are left over the blocks that are left, rounded up.
                m.d.comb += self.o.valid.eq(whole)
                with m.If(transfer(self.o)):
                    take_byte()
                    m.d.sync += [
                        count.eq(0),
                        index.eq(index + 1),
                        length.eq(length - 1),
                        share.eq(share - blocks),
                    ]
                    with m.If(share <= blocks):
                        m.d.sync += blocks.eq(blocks - 1)
                        m.next = "parity"
            with m.State("parity"):
                with m.If(whole):
                    take_byte()
                    with m.If(count == BLOCK_PARITY - 1):
                        m.next = "next block"
            with m.State("end"):
                m.d.comb += [
                    self.i.ready.eq(0),
                    self.o.valid.eq(1),
                    event.end.eq(1),
                    event.index.eq(index + FCS_BYTES),
                ]
                with m.If(self.o.ready):
                    m.next = "hunt"
        return m


def _rest_of_header(second: Value, ssids: Value) -> list[Value]:
    """AX.25's two SSID bytes, control byte and PID."""
    low, middle, poll, pid, ui = second[:3], second[3:6], second[6], second[7:11], second[11]
    unnumbered, supervisory = ui | (pid == UNNUMBERED), pid == SUPERVISORY
    command = low[2] | ~(unnumbered | supervisory)
    numbered = Cat(Mux(supervisory, Cat(1, 0, low[:2]), Cat(0, low)), poll, middle)
    reserved = Const(0b11, 2)
    return [
        Cat(0, ssids[4:], reserved, command),
        Cat(1, ssids[:4], reserved, ~command),
        Mux(unnumbered, Array(U_CONTROLS)[middle] | poll << 4, numbered),
        Value.cast(Array(PIDS)[pid]),
    ]
