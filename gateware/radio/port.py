"""The radio port as a whole."""

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..ports import FRAME_BYTE, PAD
from ..station.entries import Setting
from ..station.table import Table
from .lines import ChannelLines
from .meter import Voltmeter
from .protocol import DEFAULT_BAUD, DRIVE, LINES, PIN_COUNT, READINGS, period_setting
from .relay import RelayUart

__all__: list[str] = []


class RadioPort(wiring.Component):
    """Channel lines, general-purpose pins, a signal-strength input and a UART, set in `table`.

    A pulse on `relay` queues `byte` for the UART. A pulse on `ask` gives a frame on `o`: `header`,
    what the UART has received if `take` came with it, and the `READINGS`. `quiet`, `unit` and
    `hold` are those of `ChannelLines`.
    """

    def __init__(self, table: Table, *, header: bytes) -> None:
        self._header = header
        self._wanted = LINES(table.follow(Setting.RADIO_LINES))
        self._drive = DRIVE(table.follow(Setting.RADIO_PINS))
        self._period = Cat(table.follow(Setting.RADIO_PERIOD + place) for place in range(2))
        table.defaults[Setting.RADIO_PERIOD : Setting.RADIO_PERIOD + 2] = period_setting(
            DEFAULT_BAUD
        )
        pins = {
            "radio_channel": Out(LINES["channel"].width),
            "radio_spacing": Out(1),
            **{f"radio_pin{number}": Out(PAD) for number in range(PIN_COUNT)},
            "radio_tx": Out(1, init=1),
            "radio_rx": In(1, init=1),
            "rssi_in": In(1),
            "rssi_feedback": Out(1),
        }
        super().__init__(
            {
                **{name: In(1) for name in ("relay", "ask", "take", "quiet", "unit")},
                "byte": In(8),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "hold": Out(1),
                "pins": Out(wiring.Signature(pins)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pins, readings = self.pins, Signal(READINGS)
        outputs = Cat(pins.radio_channel, pins.radio_spacing)
        m.submodules.lines = lines = ChannelLines(len(outputs))
        m.submodules.meter = meter = Voltmeter()
        m.submodules.uart = uart = RelayUart()
        pads = [getattr(pins, f"radio_pin{number}") for number in range(PIN_COUNT)]
        levels = Signal(PIN_COUNT)
        m.submodules.pin_sync = FFSynchronizer(Cat(pad.i for pad in pads), levels)
        garbled, overflowed = Signal(), Signal()
        m.d.comb += [
            lines.wanted.eq(self._wanted),
            lines.quiet.eq(self.quiet),
            lines.unit.eq(self.unit),
            outputs.eq(lines.o),
            self.hold.eq(lines.hold),
            Cat(pad.o for pad in pads).eq(self._drive.high),
            Cat(pad.oe for pad in pads).eq(self._drive.driven),
            meter.comparator.eq(pins.rssi_in),
            pins.rssi_feedback.eq(meter.feedback),
            uart.period.eq(self._period),
            uart.i.payload.eq(self.byte),
            uart.i.valid.eq(self.relay),
            uart.rx.eq(pins.radio_rx),
            pins.radio_tx.eq(uart.tx),
            readings.lines.eq(lines.o),
            readings.wanted.eq(lines.wanted),
            readings.drive.eq(self._drive),
            readings.levels.eq(levels),
            readings.on_air.eq(~self.quiet),
            readings.garbled.eq(garbled),
            readings.overflowed.eq(overflowed),
            readings.strength.eq(meter.o),
            readings.unsent.eq(uart.unsent),
        ]
        reported = self._reply(m, uart.o, readings)
        m.d.sync += [
            garbled.eq(uart.error | (garbled & ~reported)),
            overflowed.eq((self.relay & ~uart.i.ready) | (overflowed & ~reported)),
        ]
        return m

    def _reply(self, m: Module, received: stream.Interface, readings: Signal) -> Signal:
        """Returns what pulses as the losses are reported to a host that takes the bytes."""
        bits = readings.as_value()
        fixed = Array([*self._header, *(bits[at : at + 8] for at in range(0, len(bits), 8))])
        place = Signal(range(len(fixed)))
        asked, wants_bytes, taking, reported = Signal(), Signal(), Signal(), Signal()
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Elif(taking & (place == len(self._header)) & received.valid):
            m.d.comb += received.ready.eq(1)
            m.d.sync += [self.o.payload.data.eq(received.payload), self.o.valid.eq(1)]
        with m.Elif(asked | (place != 0)):
            last = place == len(fixed) - 1
            m.d.sync += [
                self.o.payload.data.eq(fixed[place]),
                self.o.payload.last.eq(last),
                self.o.valid.eq(1),
                place.eq(Mux(last, 0, place + 1)),
            ]
            m.d.comb += reported.eq(
                taking & (place == len(self._header) + READINGS["garbled"].offset // 8)
            )
            with m.If(place == 0):
                m.d.sync += [asked.eq(0), taking.eq(wants_bytes), wants_bytes.eq(0)]
        with m.If(self.ask):
            m.d.sync += [asked.eq(1), wants_bytes.eq(wants_bytes | self.take)]
        return reported
