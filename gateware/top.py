"""A whole design: core, serial port and front end."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from .core import Core
from .design import Design
from .drivers.uart import UartReceiver, UartTransmitter
from .drivers.xonxoff import XonXoff
from .frontends import FRONTENDS, Frontend
from .part import forward_pins
from .ports import transfer

__all__ = ["Top"]


class Top(wiring.Component):
    """`design` on a clock of `clock_hz`. Its port `pins` is plain signals for a board to place.

    Beside those of the link, the modem and the front end they are:

    - `serial_rx` and `serial_tx`. With `--flow rtscts`, the host's `serial_rts_n` lets the board
      send, and `serial_cts_n` lets the host.
    - `ptt`, high to transmit.
    - `button`, which loops the audio back inside and keeps the output and `ptt` quiet.
    - `led_carrier`, `led_transmit`, and `led_overflow`, which stays lit once anything is dropped.

    Every input may be asynchronous. `design` is the one given, with its defaults filled in.
    """

    def __init__(self, design: Design, *, clock_hz: float) -> None:
        self.core = Core(design)
        self.design = self.core.design
        self.clock_hz = clock_hz
        frontend_type: Any = FRONTENDS[design.frontend]
        self.frontend: Frontend = frontend_type(self.design, self.core.modem, clock_hz=clock_hz)
        assert self.design.serial_baud is not None
        self._receiver = UartReceiver(clock_hz=clock_hz, baud=self.design.serial_baud)
        self._transmitter = UartTransmitter(clock_hz=clock_hz, baud=self.design.serial_baud)
        handshake = {"serial_rts_n": In(1), "serial_cts_n": Out(1)}
        pins = {
            "serial_rx": In(1, init=1),
            "serial_tx": Out(1, init=1),
            **(handshake if design.flow == "rtscts" else {}),
            **self.frontend.pins.signature.members,
            **self.core.pins.signature.members,
            "ptt": Out(1),
            "button": In(1),
            **{f"led_{name}": Out(1) for name in ("carrier", "transmit", "overflow")},
        }
        super().__init__({"pins": Out(wiring.Signature(pins))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        m.submodules.frontend = self.frontend
        forward_pins(m, core, self)
        forward_pins(m, self.frontend, self)
        self._connect_host(m)
        self._connect_audio(m)
        m.d.sync += [
            self.pins.ptt.eq(core.ptt & ~core.force_duplex),
            self.pins.led_overflow.eq(self.pins.led_overflow | core.dropped[0]),
        ]
        m.d.comb += [self.pins.led_carrier.eq(core.carrier), self.pins.led_transmit.eq(core.ptt)]
        return m

    def _connect_host(self, m: Module) -> None:
        core = self.core
        m.submodules.receiver = receiver = self._receiver
        m.submodules.transmitter = transmitter = self._transmitter
        wiring.connect(m, receiver.o, core.from_host)
        m.d.comb += [
            receiver.rx.eq(self.pins.serial_rx),
            core.serial_error.eq(receiver.error),
            self.pins.serial_tx.eq(transmitter.tx),
        ]
        if self.design.flow == "xonxoff":
            m.submodules.flow = flow = XonXoff()
            wiring.connect(m, core.to_host, flow.i)
            wiring.connect(m, flow.o, transmitter.i)
            m.d.comb += flow.congested.eq(core.congested)
            return
        wiring.connect(m, core.to_host, transmitter.i)
        if self.design.flow == "rtscts":
            held = Signal(init=1)
            m.submodules.rts_sync = FFSynchronizer(self.pins.serial_rts_n, held, init=1)
            m.d.comb += self.pins.serial_cts_n.eq(core.congested)
            with m.If(held):
                m.d.comb += [transmitter.i.valid.eq(0), core.to_host.ready.eq(0)]

    def _connect_audio(self, m: Module) -> None:
        core, frontend = self.core, self.frontend
        wiring.connect(m, frontend.audio_in, core.audio_in)
        wiring.connect(m, core.audio_out, frontend.audio_out)
        m.d.comb += core.overload.eq(frontend.overload)
        if frontend.loops:
            m.d.comb += core.force_duplex.eq(1)
        elif core.modem.hears_itself:
            m.submodules.button_sync = FFSynchronizer(self.pins.button, core.force_duplex)
            sent, waiting = Signal.like(core.audio_out.payload), Signal()
            with m.If(transfer(core.audio_out)):
                m.d.sync += [sent.eq(core.audio_out.payload), waiting.eq(1)]
            with m.Elif(core.audio_in.ready):
                m.d.sync += waiting.eq(0)
            with m.If(core.force_duplex):
                m.d.comb += [
                    core.audio_in.payload.eq(sent),
                    core.audio_in.valid.eq(waiting),
                    core.overload.eq(0),
                    Value.cast(frontend.audio_out.payload).eq(0),
                ]
