"""The two halves of plain HDLC, for a link of your own that needs no choice of framing."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..framing.hdlc.encoder import HdlcEncoder, most_hdlc_bits
from ..framing.hdlc.receiver import HdlcReceiver
from ..modems.base import Modem
from ..ports import FRAME_BYTE, Probe, transfer
from ..station.access import ACCESS_SETTINGS, access_for, default_settings
from .base import Link

__all__ = ["PacketReceiver", "PacketTransmitter", "default_settings"]


class PacketTransmitter(wiring.Component):
    """`ChannelAccess` and `HdlcEncoder`: frames on `i` to line levels on `o`, in their turn.

    `pending` must be high while any frame waits for `i`. The other ports are theirs; `busy` covers
    the whole transmission. `key_limit` is the watchdog's limit, which no transmission reaches with
    frames of up to `max_frame` bytes and a delay and tail of up to so many `TIME_UNIT`s.
    """

    _ACCESS_INPUTS = ("tick", "noise", "pending", "carrier", "duplex")

    def __init__(
        self, design: Design, modem: Modem, *, max_frame: int, max_delay: int, max_tail: int
    ) -> None:
        self.key_limit, self._access = access_for(
            design,
            modem,
            max_frame=max_frame,
            frame_bits=most_hdlc_bits(max_frame),
            max_delay=max_delay,
            max_tail=max_tail,
        )
        super().__init__(
            {
                "i": In(stream.Signature(FRAME_BYTE)),
                "o": Out(stream.Signature(1)),
                "settings": In(ACCESS_SETTINGS, init=default_settings(design)),
                **{name: In(1) for name in (*self._ACCESS_INPUTS, "keyed")},
                **{name: Out(1) for name in ("unit", "in_frame", "sent", "busy")},
            }
        )

    def follow(self, m: Module, link: Link) -> None:
        """Take time, noise, carrier and duplex from the `link` that this is part of."""
        m.d.comb += [
            self.tick.eq(link.tick),
            self.noise.eq(link.noise),
            self.carrier.eq(link.line.carrier),
            self.duplex.eq(link.duplex),
        ]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.access = access = self._access
        m.submodules.encoder = encoder = HdlcEncoder()
        wiring.connect(m, wiring.flipped(self.i), encoder.i)
        wiring.connect(m, encoder.o, wiring.flipped(self.o))
        m.d.comb += [
            *(getattr(access, name).eq(getattr(self, name)) for name in self._ACCESS_INPUTS),
            access.settings.eq(self.settings),
            access.keyed.eq(self.keyed | encoder.busy),
            access.in_frame.eq(encoder.in_frame),
            encoder.key.eq(access.key),
            encoder.send.eq(access.send),
            self.unit.eq(access.unit),
            self.in_frame.eq(encoder.in_frame),
            self.sent.eq(encoder.sent),
            self.busy.eq(access.key | encoder.busy),
        ]
        return m


class PacketReceiver(HdlcReceiver):
    """An `HdlcReceiver`, whose frames `heard` shows."""

    def __init__(self, *, lanes: int, max_frame: int, il2p: bool = False) -> None:
        super().__init__(lanes=lanes, max_frame=max_frame, il2p=il2p)
        self.heard = Probe(transfer(self.o), self.o.payload.as_value())
