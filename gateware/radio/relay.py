"""The radio port's UART."""

from amaranth import EnableInserter, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ..drivers.uart import UartReceiver, UartTransmitter
from .protocol import RELAY_DEPTH, TICKS_A_BIT

__all__: list[str] = []


class RelayUart(wiring.Component):
    """8N1 on `tx` and `rx`, with a queue each way. A bit lasts 8 * (`period` + 1) clocks.

    `unsent` counts the bytes from `i` that have yet to start. `error` pulses for a character that
    is bad, or that finds no room on its way to `o`.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "period": In(16),
                "i": In(stream.Signature(8)),
                "o": Out(stream.Signature(8)),
                "unsent": Out(range(RELAY_DEPTH + 1)),
                "error": Out(1),
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        left, tick = Signal.like(self.period), Signal()
        m.d.comb += tick.eq(left == 0)
        m.d.sync += left.eq(Mux(tick, self.period, left - 1))

        # The ordinary UART, for which each tick is a clock.
        transmitter = UartTransmitter(clock_hz=TICKS_A_BIT, baud=1)
        receiver = UartReceiver(clock_hz=TICKS_A_BIT, baud=1)
        m.submodules.transmitter = EnableInserter(tick)(transmitter)
        m.submodules.receiver = EnableInserter(tick)(receiver)
        m.submodules.rx_sync = FFSynchronizer(self.rx, receiver.rx, init=1)
        m.submodules.outgoing = outgoing = SyncFIFOBuffered(width=8, depth=RELAY_DEPTH)
        m.submodules.incoming = incoming = SyncFIFOBuffered(width=8, depth=RELAY_DEPTH)
        wiring.connect(m, wiring.flipped(self.i), outgoing.w_stream)
        wiring.connect(m, incoming.r_stream, wiring.flipped(self.o))
        m.d.comb += [
            transmitter.i.payload.eq(outgoing.r_data),
            transmitter.i.valid.eq(outgoing.r_rdy),
            outgoing.r_en.eq(transmitter.i.ready & tick),
            self.tx.eq(transmitter.tx),
            self.unsent.eq(outgoing.level),
            incoming.w_data.eq(receiver.o.payload),
            incoming.w_en.eq(receiver.o.valid & tick),
            receiver.o.ready.eq(1),
            self.error.eq((receiver.error & tick) | (incoming.w_en & ~incoming.w_rdy)),
        ]
        return m
