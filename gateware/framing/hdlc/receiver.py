"""Channel bits to good HDLC frames."""

from amaranth import Module, Mux, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...coding.scrambler import descrambled
from ...dsp.streams import broadcast
from ...ports import FRAME_BYTE, line_bit, transfer
from ..base import Kind
from ..il2p import Il2pDecoder
from ..merge import FrameMerger
from .decoder import HdlcDecoder

__all__: list[str] = []


class HdlcReceiver(wiring.Component):
    """`HdlcDecoder` and `FrameMerger`: the bits of `lanes` lanes on `i` to good frames on `o`.

    With `il2p`, an `Il2pDecoder` reads the `raw` level of each bit, as one more source. `kind` says
    which one the frame on `o` came from. `accepted`, `early` and `too_long` are the merger's.
    """

    def __init__(
        self, *, lanes: int, max_frame: int, il2p: bool = False, scrambler_tap: int | None = None
    ) -> None:
        self._lanes = lanes
        self._scrambler_tap = scrambler_tap
        self._decoder = HdlcDecoder(lanes=lanes, max_frame=max_frame)
        self._il2p = Il2pDecoder(max_frame=max_frame) if il2p else None
        self._merger = FrameMerger(sources=lanes + il2p, max_frame=max_frame)
        super().__init__(
            {
                "i": In(stream.Signature(line_bit(lanes))),
                "raw": In(1),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "kind": Out(2),
                **{name: Out(1) for name in ("accepted", "early", "too_long")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self._decoder
        m.submodules.merger = merger = self._merger
        m.d.comb += decoder.i.payload.eq(self.i.payload)
        level = descrambled(m, self.i.payload.level, step=transfer(self.i), tap=self._scrambler_tap)
        m.d.comb += decoder.i.payload.level.eq(level)
        listeners = [decoder.i]
        self._gather(m, decoder.o, source=decoder.o.payload.lane)
        if self._il2p is not None:
            m.submodules.il2p = il2p = self._il2p
            listeners.append(il2p.i)
            m.d.comb += [
                il2p.i.payload.eq(self.raw),
                self.kind.eq(Mux(merger.source == self._lanes, Kind.IL2P, Kind.HDLC)),
            ]
            with m.If(~decoder.o.valid):
                self._gather(m, il2p.o, source=self._lanes)
        broadcast(m, self.i, listeners)
        wiring.connect(m, merger.o, wiring.flipped(self.o))
        m.d.comb += [
            merger.bit.eq(transfer(self.i) & (self.i.payload.lane == 0)),
            merger.overrun.eq(decoder.too_long),
            self.accepted.eq(merger.accepted),
            self.early.eq(merger.early),
            self.too_long.eq(merger.too_long),
        ]
        return m

    def _gather(self, m: Module, events: stream.Interface, *, source: Value | int) -> None:
        port = self._merger.i
        m.d.comb += [
            *(port.payload[name].eq(events.payload[name]) for name in ("data", "index", "end")),
            port.payload.lane.eq(source),
            port.valid.eq(events.valid),
            events.ready.eq(port.ready),
        ]
