"""`--link serial`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ..design import Design
from ..modems.base import Modem
from ..ports import transfer
from ..station.access import TIME_UNIT
from ..station.queue import ByteQueue, FrameQueue
from ..timing import Timeout
from .ax25 import MAX_INFO, UiUnwrapper, UiWrapper
from .base import Link
from .packet import PacketReceiver, PacketTransmitter, default_settings

__all__ = ["SerialLink"]

_PAUSE = 0.02  # seconds


class SerialLink(Link):
    """A transparent pipe, carried in AX.25 UI frames.

    Bytes are sent once they fill a frame, or when the host has paused for 20 to 30 ms (or for
    three characters, on a slow port). A byte that finds the queue full is dropped, as is a
    received frame for which a stalled host has left no room.
    """

    summary = "a transparent byte pipe, sent as AX.25 UI frames"
    options = ("call", "full_duplex", "tx_delay", "max_frame")

    def __init__(self, design: Design, modem: Modem) -> None:
        if design.buffer < 2 * MAX_INFO:
            raise ValueError(f"The serial link needs --buffer {2 * MAX_INFO} or more")
        self._design = design
        self._outgoing = ByteQueue(depth=design.buffer)
        self._incoming = FrameQueue(depth=design.buffer // 2)
        self._wrapper = UiWrapper(call=design.call)
        settings = default_settings(design)
        self._transmitter = PacketTransmitter(
            design,
            modem,
            max_frame=len(self._wrapper.header) + MAX_INFO,
            max_delay=settings["delay"],
            max_tail=settings["tail"],
        )
        self._receiver = PacketReceiver(
            lanes=modem.lanes, max_frame=design.max_frame, il2p=modem.carries_il2p
        )
        super().__init__(design, modem, host_rate=modem.rx_baud / 8)
        self.key_limit = self._transmitter.key_limit
        self.heard = self._receiver.heard

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self._send(m)
        self._receive(m)
        m.d.comb += [
            self.duplex.eq(self.force_duplex | self.full_duplex),
            self.dropped.eq(self._outgoing.dropped | self._incoming.dropped),
        ]
        return m

    def _send(self, m: Module) -> None:
        m.submodules.outgoing = queue = self._outgoing
        m.submodules.wrapper = wrapper = self._wrapper
        m.submodules.transmitter = transmitter = self._transmitter
        character = 10 / (self._design.serial_baud or self.default_serial_baud)
        m.submodules.pause = pause = Timeout(round(max(_PAUSE, 3 * character) / TIME_UNIT) + 1)
        wiring.connect(m, wiring.flipped(self.from_host), queue.i)
        wiring.connect(m, queue.o, wrapper.i)
        wiring.connect(m, wrapper.o, transmitter.i)
        wiring.connect(m, transmitter.o, wiring.flipped(self.line.tx))
        transmitter.follow(m, self)
        # The byte on the queue's output is not in its level.
        m.d.sync += wrapper.begin.eq(pause.expired | (queue.level >= MAX_INFO - 1))
        m.d.comb += [
            pause.tick.eq(transmitter.unit),
            pause.restart.eq(transfer(self.from_host) | queue.empty),
            wrapper.more.eq(queue.level != 0),
            transmitter.pending.eq(wrapper.o.valid),
            transmitter.keyed.eq(self.keyed),
            self.congested.eq(queue.congested),
            self.idle.eq(queue.empty & ~transmitter.busy),
        ]

    def _receive(self, m: Module) -> None:
        m.submodules.receiver = receiver = self._receiver
        m.submodules.unwrapper = unwrapper = UiUnwrapper()
        m.submodules.incoming = queue = self._incoming
        wiring.connect(m, wiring.flipped(self.line.rx), receiver.i)
        m.d.comb += receiver.raw.eq(self.line.raw)
        wiring.connect(m, receiver.o, unwrapper.i)
        wiring.connect(m, unwrapper.o, queue.i)
        m.d.comb += [
            self.to_host.payload.eq(queue.o.payload.data),
            self.to_host.valid.eq(queue.o.valid),
            queue.o.ready.eq(self.to_host.ready),
        ]
