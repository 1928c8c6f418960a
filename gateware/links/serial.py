"""`--link serial`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ..design import Design
from ..modems.base import Modem
from ..ports import transfer
from ..station.access import TIME_UNIT
from ..station.station import Station
from ..station.store import Queue
from ..timing import Timeout
from .ax25 import MAX_INFO, UiUnwrapper, UiWrapper
from .base import Link

__all__ = ["SerialLink"]

_PAUSE = 0.02  # seconds


class SerialLink(Link):
    """A transparent pipe, carried in AX.25 UI frames.

    Bytes are sent once they fill a frame, or when the host has paused for 20 to 30 ms (or for
    three characters, on a slow port). A byte that finds the queue full is dropped, as is a
    received frame for which a stalled host has left no room.
    """

    summary = "a transparent byte pipe, sent as AX.25 UI frames"
    options = ("framing", "call", "full_duplex", "tx_delay", "max_frame")

    def __init__(self, design: Design, modem: Modem) -> None:
        if design.buffer < 2 * MAX_INFO:
            raise ValueError(f"The serial link needs --buffer {2 * MAX_INFO} or more")
        self._design = design
        self._wrapper = UiWrapper(call=design.call)
        self.station = station = Station(
            design,
            modem,
            max_frame=len(self._wrapper.header) + MAX_INFO,
            queues={"outgoing": Queue(design.buffer, 8), "incoming": Queue(design.buffer // 2)},
        )
        super().__init__(design, modem, host_rate=modem.rx_baud / 8)
        self.key_limit, self.heard, self.probes = station.key_limit, station.heard, station.probes

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.station = station = self.station
        station.follow(m, self)
        self._send(m)
        self._receive(m)
        losses = station.store.outgoing.dropped | station.store.incoming.dropped | station.lost
        m.d.comb += self.dropped.eq(losses)
        return m

    def _send(self, m: Module) -> None:
        m.submodules.wrapper = wrapper = self._wrapper
        station, queue = self.station, self.station.store.outgoing
        character = 10 / (self._design.serial_baud or self.default_serial_baud)
        m.submodules.pause = pause = Timeout(round(max(_PAUSE, 3 * character) / TIME_UNIT) + 1)
        wiring.connect(m, wiring.flipped(self.from_host), queue.i)
        wiring.connect(m, queue.o, wrapper.i)
        wiring.connect(m, wrapper.o, station.i)
        # The byte on the queue's output is not in its level.
        m.d.sync += wrapper.begin.eq(pause.expired | (queue.level >= MAX_INFO - 1))
        m.d.comb += [
            pause.tick.eq(station.unit),
            pause.restart.eq(transfer(self.from_host) | queue.empty),
            wrapper.more.eq(queue.level != 0),
            station.waiting.eq(wrapper.o.valid),
            self.congested.eq(queue.congested),
            self.idle.eq(queue.empty & ~station.busy),
        ]

    def _receive(self, m: Module) -> None:
        m.submodules.unwrapper = unwrapper = UiUnwrapper()
        queue = self.station.store.incoming
        wiring.connect(m, self.station.o, unwrapper.i)
        wiring.connect(m, unwrapper.o, queue.i)
        m.d.comb += [
            self.to_host.payload.eq(queue.o.payload.data),
            self.to_host.valid.eq(queue.o.valid),
            queue.o.ready.eq(self.to_host.ready),
        ]
