"""A framing under channel access: frames to and from the air, in their turn."""

from typing import Any

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..framing import FRAMINGS, Framing
from ..modems.base import Modem
from ..part import choose
from ..ports import Probe, transfer
from .access import ACCESS_SETTINGS, access_for, default_settings

__all__: list[str] = []


class Transceiver(wiring.Component):
    """The design's `framing`, keyed by a `ChannelAccess`.

    Its user connects the framing's streams and `waiting`. The other ports are the access's; `busy`
    lasts until all that the framing took has gone. `key_limit` is the watchdog's limit, which no
    transmission reaches with frames of up to `max_frame` bytes and a delay and tail of up to so
    many `TIME_UNIT`s. `heard` shows each received frame's bytes, and `probes` the rest.
    """

    _ACCESS_INPUTS = ("tick", "noise", "duplex")

    def __init__(
        self, design: Design, modem: Modem, *, max_frame: int, max_delay: int, max_tail: int
    ) -> None:
        framing_type: Any = choose(FRAMINGS, design.framing or modem.default_framing, "framing")
        self.framing: Framing = framing_type(design, modem)
        self.key_limit, self._access = access_for(
            design,
            modem,
            max_frame=max_frame,
            frame_bits=self.framing.most_bits(max_frame),
            max_delay=max_delay,
            max_tail=max_tail,
        )
        super().__init__(
            {
                "settings": In(ACCESS_SETTINGS, init=default_settings(design)),
                **{name: In(1) for name in (*self._ACCESS_INPUTS, "keyed")},
                **{name: Out(1) for name in ("unit", "busy")},
            }
        )
        framing, events = self.framing, self.framing.events.as_value()
        self.heard = Probe(transfer(framing.o), framing.o.payload.as_value())
        self.probes = {
            "record": Probe(self.heard.strobe & framing.o.payload.last, framing.record.as_value()),
            "events": Probe(events.any(), events),
            "early": Probe(framing.early, framing.early),
        }

    def follow(self, m: Module, link: wiring.Component) -> None:
        """Join the `Link` that this is part of: its `line`, time, noise, duplex and `working`."""
        wiring.connect(m, self.framing.line, wiring.flipped(link.line))
        m.d.comb += [getattr(self, name).eq(getattr(link, name)) for name in self._ACCESS_INPUTS]
        m.d.comb += link.working.eq(self.framing.working)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.framing = framing = self.framing
        m.submodules.access = access = self._access
        m.d.comb += [
            *(getattr(access, name).eq(getattr(self, name)) for name in self._ACCESS_INPUTS),
            access.settings.eq(self.settings),
            access.carrier.eq(framing.line.carrier),
            access.keyed.eq(self.keyed | framing.busy),
            access.pending.eq(framing.pending),
            access.in_frame.eq(framing.in_frame),
            framing.key.eq(access.key),
            framing.send.eq(access.send),
            self.unit.eq(access.unit),
            self.busy.eq(access.key | framing.busy | framing.holding),
        ]
        return m
