"""`--host uart`."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..drivers.uart import UartReceiver, UartTransmitter
from ..drivers.xonxoff import XonXoff
from .base import Host

__all__: list[str] = []


class UartHost(Host):
    """8N1 on `serial_rx` and `serial_tx`, with the flow control that `--flow` chooses.

    With `rtscts`, the host's `serial_rts_n` lets the board send, and `serial_cts_n` lets the host.
    `error` pulses for a bad character, a break or an overrun.
    """

    summary = "a serial port, which most boards bring to USB"

    def __init__(self, design: Design, *, clock_hz: float) -> None:
        assert design.serial_baud is not None
        self._flow = design.flow
        # In KISS one wrong byte can open a frame, which the rest of the old one then fills.
        self._receiver = UartReceiver(
            clock_hz=clock_hz, baud=design.serial_baud, patient=design.link == "kiss"
        )
        self._transmitter = UartTransmitter(clock_hz=clock_hz, baud=design.serial_baud)
        pins = {"serial_rx": In(1, init=1), "serial_tx": Out(1, init=1)}
        if design.flow == "rtscts":
            pins |= {"serial_rts_n": In(1), "serial_cts_n": Out(1)}
        super().__init__(pins=pins)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.receiver = receiver = self._receiver
        m.submodules.transmitter = transmitter = self._transmitter
        wiring.connect(m, receiver.o, wiring.flipped(self.from_host))
        m.d.comb += [
            receiver.rx.eq(self.pins.serial_rx),
            self.error.eq(receiver.error),
            self.pins.serial_tx.eq(transmitter.tx),
        ]
        if self._flow == "xonxoff":
            m.submodules.flow = flow = XonXoff()
            wiring.connect(m, wiring.flipped(self.to_host), flow.i)
            wiring.connect(m, flow.o, transmitter.i)
            m.d.comb += flow.congested.eq(self.congested)
        else:
            wiring.connect(m, wiring.flipped(self.to_host), transmitter.i)
        if self._flow == "rtscts":
            held = Signal(init=1)
            m.submodules.rts_sync = FFSynchronizer(self.pins.serial_rts_n, held, init=1)
            m.d.comb += self.pins.serial_cts_n.eq(self.congested)
            with m.If(held):
                m.d.comb += [transmitter.i.valid.eq(0), self.to_host.ready.eq(0)]
        return m
