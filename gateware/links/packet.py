"""The two halves that links with HDLC frames share."""

from amaranth import Module, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..framing.hdlc.decoder import FCS_BYTES, HdlcDecoder
from ..framing.hdlc.encoder import HdlcEncoder
from ..framing.il2p import Il2pDecoder
from ..framing.merge import LaneMerger
from ..modems.base import Modem
from ..ports import FRAME_BYTE, Probe, line_bit, transfer
from ..station.access import ACCESS_SETTINGS, TIME_UNIT, ChannelAccess
from .base import Link, key_limit_for

__all__ = ["PacketReceiver", "PacketTransmitter", "default_settings"]

_STUFFED_BITS_PER_BYTE = 8 * 6 / 5
_SPARE_BITS = 64  # flags at both ends, and the modem's own delay


def default_settings(design: Design) -> dict[str, int]:
    """The `ACCESS_SETTINGS` that hold until a host changes them."""
    return {"delay": round(design.tx_delay / TIME_UNIT), "persistence": 63, "slot": 10, "tail": 2}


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
        frame_bits = (max_frame + FCS_BYTES) * _STUFFED_BITS_PER_BYTE + _SPARE_BITS
        ending = frame_bits / modem.baud + (max_tail + 3) * TIME_UNIT
        self.key_limit = key_limit_for(
            design,
            seconds=(max_delay + 3) * TIME_UNIT + 32 / modem.baud + ending,
            what=f"One {max_frame}-byte frame with its delay and tail",
        )
        self._access = ChannelAccess(sample_rate=modem.sample_rate, budget=self.key_limit - ending)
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


class PacketReceiver(wiring.Component):
    """`HdlcDecoder` and `LaneMerger`: the line bits of `lanes` lanes on `i` to good frames on `o`.

    With `il2p`, an `Il2pDecoder` reads the `raw` level of each bit, as one more lane. `accepted`
    and `early` are the merger's, and `heard` shows what crosses `o`.
    """

    def __init__(self, *, lanes: int, max_frame: int, il2p: bool = False) -> None:
        self._lanes = lanes
        self._decoder = HdlcDecoder(lanes=lanes, max_frame=max_frame)
        self._il2p = Il2pDecoder(max_frame=max_frame) if il2p else None
        self._merger = LaneMerger(lanes=lanes + il2p, max_frame=max_frame)
        super().__init__(
            {
                "i": In(stream.Signature(line_bit(lanes))),
                "raw": In(1),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "accepted": Out(1),
                "early": Out(1),
            }
        )
        self.heard = Probe(transfer(self.o), self.o.payload.as_value())

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        m.submodules.merger = merger = self._merger
        wiring.connect(m, wiring.flipped(self.i), decoder.i)
        self._gather(m, decoder.o, lane=decoder.o.payload.lane)
        if self._il2p is not None:
            m.submodules.il2p = il2p = self._il2p
            m.d.comb += [
                self.i.ready.eq(decoder.i.ready & il2p.i.ready),
                *(port.valid.eq(transfer(self.i)) for port in (decoder.i, il2p.i)),
                il2p.i.payload.eq(self.raw),
            ]
            with m.If(~decoder.o.valid):
                self._gather(m, il2p.o, lane=self._lanes)
        wiring.connect(m, merger.o, wiring.flipped(self.o))
        m.d.comb += [
            merger.bit.eq(transfer(self.i)),
            self.accepted.eq(merger.accepted),
            self.early.eq(merger.early),
        ]
        return m

    def _gather(self, m: Module, events: stream.Interface, *, lane: Value | int) -> None:
        port = self._merger.i
        m.d.comb += [
            *(port.payload[name].eq(events.payload[name]) for name in ("data", "index", "end")),
            port.payload.lane.eq(lane),
            port.valid.eq(events.valid),
            events.ready.eq(port.ready),
        ]
