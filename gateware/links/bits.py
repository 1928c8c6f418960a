"""`--link bits`."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..modems.base import Modem
from ..ports import transfer
from ..timing import Divider
from .base import Link

__all__ = ["BitsLink"]


class BitsLink(Link):
    """Our modem on pins, for an outside TNC, which does the NRZI and framing. 1 is mark.

    Both clocks are ours, and data is good at their rising edges. `bits_tx_clock` runs all the
    time; `bits_tx_data` and `bits_ptt` are read as it rises, and the bit goes out from its next
    fall. `bits_rx_data` is the receiver's first lane. The serial port is not used.
    """

    summary = "clock, data, PTT and carrier detect on pins, for an outside TNC"
    options = ("full_duplex",)

    def __init__(self, design: Design, modem: Modem) -> None:
        if modem.pins.signature.members:
            raise ValueError(
                f"--link bits with --modem {design.modem} would only join pins to pins; "
                "choose a modem that makes audio"
            )
        self._send_samples = round(modem.sample_rate / modem.baud)
        self._receive_samples = round(modem.sample_rate / modem.rx_baud)
        outputs = ("tx_clock", "rx_clock", "rx_data", "carrier")
        pins = {f"bits_{name}": Out(1) for name in outputs}
        super().__init__(
            design, modem, host_rate=0, pins={**pins, "bits_tx_data": In(1), "bits_ptt": In(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self._send(m)
        self._receive(m)
        m.d.comb += [
            self.from_host.ready.eq(1),
            self.duplex.eq(self.force_duplex | self.full_duplex),
            self.idle.eq(~self.line.tx.valid),
        ]
        return m

    def _send(self, m: Module) -> None:
        level, ptt = Signal(), Signal()
        m.submodules.data_sync = FFSynchronizer(self.pins.bits_tx_data, level)
        m.submodules.ptt_sync = FFSynchronizer(self.pins.bits_ptt, ptt)
        tx, clock = self.line.tx, self.pins.bits_tx_clock
        phase = Signal(range(self._send_samples))
        wanted, following = Signal(), Signal()
        ends = phase == self._send_samples - 1
        # While bits flow the modem's own timing ends each period; between times our count does.
        with m.If(transfer(tx) | (self.tick & ends & ~wanted)):
            m.d.sync += [phase.eq(0), clock.eq(0), tx.valid.eq(0), following.eq(wanted)]
        with m.Elif(self.tick & ends):
            m.d.sync += tx.valid.eq(1)
        with m.Elif(self.tick):
            m.d.sync += phase.eq(phase + 1)
            with m.If(phase == self._send_samples // 2 - 1):
                m.d.sync += [
                    clock.eq(1),
                    tx.payload.eq(level),
                    wanted.eq(ptt),
                    tx.valid.eq(ptt & following),
                ]

    def _receive(self, m: Module) -> None:
        # A receiver's bits come in bursts, so they queue, and leave a little faster than the baud.
        m.submodules.queue = queue = SyncFIFO(width=1, depth=4)
        m.submodules.half_period = half_period = Divider(max(1, self._receive_samples // 3))
        rx, clock = self.line.rx, self.pins.bits_rx_clock
        m.d.comb += [
            rx.ready.eq(1),
            queue.w_data.eq(rx.payload.level),
            queue.w_en.eq(rx.valid & (rx.payload.lane == 0)),
            half_period.tick.eq(self.tick),
            queue.r_en.eq(half_period.o & clock),
        ]
        m.d.sync += self.pins.bits_carrier.eq(self.line.carrier)
        with m.If(queue.r_en & queue.r_rdy):
            m.d.sync += [clock.eq(0), self.pins.bits_rx_data.eq(queue.r_data)]
        with m.Elif(half_period.o):
            m.d.sync += clock.eq(1)
