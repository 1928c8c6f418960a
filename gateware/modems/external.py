"""`--modem external`."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..ports import transfer
from .base import Modem

__all__ = ["ExternalModem"]

_SAMPLE_RATE = 48_000
_FASTEST = 614_400


class ExternalModem(Modem):
    """An outside modem, on pins like those of `--link bits`. Levels are NRZI, and 1 is mark.

    Both clocks are the modem's, and may be asynchronous. `modem_tx_data` changes just after its
    clock falls, and `modem_rx_data` is read as its clock rises. `sending` rises with the first
    level offered, so the transmit clock may wait for PTT. While `cut` is high that clock may never
    come, so levels are thrown away, one a sample. The audio ports only keep time, and `baud` only
    tells the link how long a frame takes.
    """

    summary = "an outside modem, on clock, data and carrier-detect pins"

    def __init__(self, design: Design) -> None:
        baud = design.baud or 1200
        if baud > _FASTEST:
            raise ValueError(f"An external modem may run at up to {_FASTEST} baud, not {baud:.10g}")
        inputs = ("tx_clock", "rx_clock", "rx_data", "carrier")
        pins = {**{f"modem_{name}": In(1) for name in inputs}, "modem_tx_data": Out(1)}
        super().__init__(baud=baud, sample_rate=_SAMPLE_RATE, pins=pins)

    @property
    def hears_itself(self) -> bool:
        return False

    def _synchronised(self, m: Module, pin: str) -> tuple[Signal, Signal]:
        """The pin now, and a clock earlier."""
        now, before = Signal(name=pin), Signal(name=f"{pin}_before")
        m.submodules[f"{pin}_sync"] = FFSynchronizer(getattr(self.pins, f"modem_{pin}"), now)
        m.d.sync += before.eq(now)
        return now, before

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tx, rx = self.line.tx, self.line.rx
        tx_clock, tx_clock_before = self._synchronised(m, "tx_clock")
        rx_clock, rx_clock_before = self._synchronised(m, "rx_clock")
        _, rx_level = self._synchronised(m, "rx_data")
        carrier, _ = self._synchronised(m, "carrier")
        m.d.comb += [
            self.audio_in.ready.eq(1),
            self.audio_out.valid.eq(1),
            self.line.carrier.eq(carrier),
            tx.ready.eq(Mux(self.cut, self.audio_out.ready, tx_clock_before & ~tx_clock)),
        ]

        with m.If(tx.valid | tx.ready):
            m.d.sync += self.line.sending.eq(tx.valid)
        with m.If(transfer(tx)):
            m.d.sync += self.pins.modem_tx_data.eq(tx.payload)

        with m.If(rx_clock & ~rx_clock_before):
            m.d.sync += [rx.payload.level.eq(rx_level), rx.valid.eq(1)]
        with m.Elif(rx.ready):
            m.d.sync += rx.valid.eq(0)
        return m
