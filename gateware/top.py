"""A whole design: core, host port and front end."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from .core import Core
from .design import Design
from .frontends import FRONTENDS, Frontend
from .frontends.handset import Handset
from .hosts import HOSTS, Host
from .part import forward_pins
from .ports import transfer

__all__ = ["Top"]


class Top(wiring.Component):
    """`design` on a clock of `clock_hz`. Its port `pins` is plain signals for a board to place.

    Beside those of the host port, the link, the modem, the front end and any handset they are:

    - `ptt`, high to transmit.
    - `button`, which loops the audio back inside and keeps the output and `ptt` quiet. A
      transmission that is on the air ends first, and the loop lasts until all that the host gave
      it has gone round.
    - `led_carrier`, `led_transmit`, and `led_overflow`, which stays lit once anything is dropped.

    Every input may be asynchronous. `design` is the one given, with its defaults filled in.
    """

    def __init__(self, design: Design, *, clock_hz: float) -> None:
        self.core = Core(design)
        self.design = self.core.design
        self.clock_hz = clock_hz
        frontend_type: Any = FRONTENDS[design.frontend]
        self.frontend: Frontend = frontend_type(self.design, self.core.modem, clock_hz=clock_hz)
        host_type: Any = HOSTS[design.host]
        self.host: Host = host_type(self.design, clock_hz=clock_hz)
        self.handset = Handset(clock_hz=clock_hz) if hasattr(self.core, "speech") else None
        pins = {
            **self.host.pins.signature.members,
            **self.frontend.pins.signature.members,
            **self.core.pins.signature.members,
            **(self.handset.pins.signature.members if self.handset else {}),
            "ptt": Out(1),
            "button": In(1),
            **{f"led_{name}": Out(1) for name in ("carrier", "transmit", "overflow")},
        }
        super().__init__({"pins": Out(wiring.Signature(pins))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        m.submodules.frontend = self.frontend
        m.submodules.host = self.host
        for part in (core, self.frontend, self.host):
            forward_pins(m, part, self)
        if self.handset:
            m.submodules.handset = self.handset
            forward_pins(m, self.handset, self)
            wiring.connect(m, core.speech, self.handset.speech)
        self._connect_host(m)
        self._connect_audio(m)
        m.d.sync += [
            self.pins.ptt.eq(core.ptt & ~core.force_duplex),
            self.pins.led_overflow.eq(self.pins.led_overflow | core.dropped[0]),
        ]
        m.d.comb += [self.pins.led_carrier.eq(core.carrier), self.pins.led_transmit.eq(core.ptt)]
        return m

    def _connect_host(self, m: Module) -> None:
        core, host = self.core, self.host
        wiring.connect(m, host.from_host, core.from_host)
        wiring.connect(m, core.to_host, host.to_host)
        m.d.comb += [host.congested.eq(core.congested), core.serial_error.eq(host.error)]

    def _connect_audio(self, m: Module) -> None:
        core, frontend = self.core, self.frontend
        wiring.connect(m, frontend.audio_in, core.audio_in)
        wiring.connect(m, core.audio_out, frontend.audio_out)
        m.d.comb += core.overload.eq(frontend.overload)
        if frontend.loops:
            m.d.comb += core.force_duplex.eq(1)
        elif core.modem.hears_itself:
            self._loop_back_on_the_button(m)

    def _loop_back_on_the_button(self, m: Module) -> None:
        core = self.core
        pressed, looped = Signal(), Signal()
        m.submodules.button_sync = FFSynchronizer(self.pins.button, pressed)
        with m.If(pressed & ~core.ptt):
            m.d.sync += looped.eq(1)
        with m.Elif(~pressed & core.idle):
            m.d.sync += looped.eq(0)

        # Each sample is heard while it waits for the front end, so it needs no copy.
        heard = Signal()
        m.d.sync += heard.eq((heard | transfer(core.audio_in)) & ~transfer(core.audio_out))
        with m.If(looped):
            m.d.comb += [
                core.force_duplex.eq(1),
                core.audio_in.payload.eq(core.audio_out.payload),
                core.audio_in.valid.eq(core.audio_out.valid & ~heard),
                core.overload.eq(0),
                Value.cast(self.frontend.audio_out.payload).eq(0),
            ]
