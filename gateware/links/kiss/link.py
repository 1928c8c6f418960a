"""`--link kiss`."""

from dataclasses import replace

from amaranth import Cat, Const, Module, Mux
from amaranth.build import Platform
from amaranth.lib import wiring

from ... import __version__
from ...design import Design
from ...modems.base import Modem
from ...modes import modes_in
from ...multimode.switcher import ModeSwitcher
from ...part import forward_pins
from ...radio.port import RadioPort
from ...radio.protocol import TAKE_BYTES
from ...station.aprs.options import APRS_OPTIONS, refuse_idle_options
from ...station.arbiter import FrameArbiter
from ...station.entries import SETTING_BYTES, SETTINGS_AT
from ...station.station import Station, first_settings
from ...station.store import Queue
from ...station.table import MOST_TEXT
from ..base import Link
from .modes import join_switcher
from .parser import QUEUE_ENTRY, KissParser
from .protocol import HARDWARE_PREFIX, SET, WHOLE_TABLE, Command, Request
from .replies import Acknowledger, DataWrapper
from .slip import SlipDecoder, SlipEncoder
from .status import kiss_table
from .stubs import StubGuard
from .tones import ToneSender

__all__ = ["KissLink"]

_HOST_DROPS = ("too_long", "queue_full", "abandoned", "bad_checksum")
_WRAPPING_BYTES = 3  # the type, and a checksum or a tag
_ROOM_FOR_REPLIES = 256
_LONGEST_LIST = 60  # characters of modes by name, in the version


class KissLink(Link):
    """The KISS protocol, with ACKMODE and SMACK, before a `station`.

    A frame is queued whole or dropped whole, and each drop is counted. All that goes to the host
    passes through a second queue, so a stalled host holds up neither receiver nor transmitter.
    """

    summary = "a KISS TNC, with ACKMODE and SMACK"
    options = (
        "framing",
        "full_duplex",
        "tx_delay",
        "max_frame",
        "radio_port",
        "modes",
        *APRS_OPTIONS,
    )
    sets_level = True
    drops = "frames"

    def __init__(self, design: Design, modem: Modem) -> None:
        if design.flow == "xonxoff":
            raise ValueError(
                "--flow xonxoff escapes bytes in a way that no KISS client undoes; "
                "use --flow rtscts"
            )
        if design.buffer // 2 < design.max_frame + _WRAPPING_BYTES:
            raise ValueError(
                f"--buffer {design.buffer} is too small for frames of {design.max_frame} bytes; "
                f"enlarge it, or use --max-frame {design.buffer // 2 - _WRAPPING_BYTES}"
            )
        refuse_idle_options(design)
        self._design = design
        self._parser = KissParser(max_frame=design.max_frame)
        self._acknowledger = Acknowledger()
        self._tones = ToneSender()
        self._table = kiss_table(defaults=first_settings(design, modem))
        self._host_port = self._table.port()
        incoming = Queue(max(design.buffer // 2, _ROOM_FOR_REPLIES))
        # The station's own frames have the other half, so that all still fits two SPRAMs.
        outgoing = Queue(design.buffer // 2 if design.unattended else design.buffer, QUEUE_ENTRY)
        self.station = station = Station(
            design,
            modem,
            max_frame=design.max_frame,
            queues={"outgoing": outgoing, "incoming": incoming},
            table=self._table,
        )
        header = bytes([Command.HARDWARE, HARDWARE_PREFIX, Request.RADIO])
        self._radio = RadioPort(self._table, header=header) if design.radio_port else None
        self.switcher = ModeSwitcher(design, modem, station) if design.modes else None
        parts = [part for part in (self._radio, self.switcher) if part]
        pins = dict(pin for part in parts for pin in part.pins.signature.members.items())
        super().__init__(design, modem, host_rate=modem.rx_baud / 8, pins=pins)
        self.key_limit, self.heard, self.probes = station.key_limit, station.heard, station.probes
        built = replace(design, baud=modem.baud, key_limit=self.key_limit)
        if design.modes and len(design.modes) > _LONGEST_LIST:  # `config` needs all of it
            built = replace(built, modes=",".join(str(m.number) for m in modes_in(design.modes)))
        self._table.text += f"markspace {__version__} {built.describe()}".encode("ascii", "replace")
        del self._table.text[min(incoming.depth, MOST_TEXT) :]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.station = self.station
        self.station.follow(m, self)
        self._take_from_host(m)
        self._obey_commands(m)
        self._send(m)
        self._give_to_host(m)
        if self._radio:
            self._control_radio(m, self._radio)
        if self.switcher:
            m.submodules.switcher = self.switcher
            forward_pins(m, self.switcher, self)
            join_switcher(m, self.switcher, self._parser, self.station, sink=self._acknowledger.i)
        causes = (*_HOST_DROPS, "host_overflow", "mode_change")
        losses = (self.station.events[name] for name in causes)
        m.d.comb += self.dropped.eq(Cat(*losses, self.station.lost).any())
        return m

    def _take_from_host(self, m: Module) -> None:
        baud = self._design.serial_baud or self.default_serial_baud
        m.submodules.slip_decoder = slip = SlipDecoder()
        m.submodules.stubs = stubs = StubGuard(serial_baud=baud)
        m.submodules.parser = parser = self._parser
        queue, events = self.station.store.outgoing, self.station.events
        wiring.connect(m, wiring.flipped(self.from_host), slip.i)
        wiring.connect(m, slip.o, stubs.i)
        wiring.connect(m, stubs.o, parser.i)
        wiring.connect(m, parser.o, queue.i)
        # The table takes one setting at a time, and one drop of each kind.
        counting = Cat(self._table.pending[name] for name in _HOST_DROPS).any()
        with m.If(self._host_port.valid | (counting & parser.storing)):
            m.d.comb += [parser.i.valid.eq(0), stubs.o.ready.eq(0)]
        m.d.comb += [
            stubs.unit.eq(self.station.unit),
            stubs.in_frame.eq(parser.in_frame),
            stubs.paused.eq(queue.congested & (self._design.flow != "none")),
            stubs.error.eq(self.serial_error),
            parser.abort.eq(stubs.abort),
            slip.hunt.eq(stubs.gone),
            queue.discard.eq(parser.discard),
            self.congested.eq(queue.congested),
            events.too_long.eq(parser.too_long),
            events.queue_full.eq(queue.dropped),
            events.abandoned.eq(parser.abandoned),
            events.bad_checksum.eq(parser.bad_checksum),
        ]

    def _obey_commands(self, m: Module) -> None:
        parser, tones, table, port = self._parser, self._tones, self._table, self._host_port
        letter, value = parser.operation, parser.value
        m.d.sync += port.valid.eq(parser.setting | parser.mode | (port.valid & ~port.ready))
        with m.If(parser.request), m.Switch(letter):
            with m.Case(Request.VERSION):
                m.d.comb += table.want_text.eq(1)
            with m.Case(Request.STATUS):
                whole = value == WHOLE_TABLE
                m.d.comb += [table.want_all.eq(whole), table.want_status.eq(~whole)]
            with m.Case(Request.LEVEL, *range(SET, SET + SETTING_BYTES)):
                m.d.sync += port.valid.eq(1)
            with m.Case(Request.MARK, Request.SPACE, Request.ALTERNATE):
                m.d.comb += tones.start.eq(1)
        # Of all that set a setting, only `L` has bit 6, and does not end in its setting's number.
        m.d.comb += [
            port.address.eq(SETTINGS_AT | Mux(letter[6], 0, letter[:5])),
            port.write_data.eq(value),
            port.write.eq(1),
            tones.duration.eq(value),
            tones.level.eq(letter == Request.MARK),
            tones.alternate.eq(letter == Request.ALTERNATE),
        ]

    def _send(self, m: Module) -> None:
        m.submodules.acknowledger = acknowledger = self._acknowledger
        m.submodules.tones = tones = self._tones
        station, queue = self.station, self.station.store.outgoing
        wiring.connect(m, queue.o, acknowledger.i)
        wiring.connect(m, acknowledger.o, station.i)
        wiring.connect(m, tones.o, station.framing.tone)
        retuning = self._radio.hold if self._radio else Const(0)
        m.d.comb += [
            station.waiting.eq(~queue.empty),
            station.reserved.eq(tones.wanted | tones.o.valid | retuning),
            acknowledger.in_frame.eq(station.framing.holding),
            acknowledger.sent.eq(station.sent),
            acknowledger.lost.eq(station.lost),
            tones.unit.eq(station.unit),
            tones.clear.eq(station.quiet & ~station.hold & ~retuning),
            tones.cancel.eq(self.tripped),
            self.idle.eq(~(self._parser.storing | station.busy | tones.wanted)),
        ]

    def _give_to_host(self, m: Module) -> None:
        m.submodules.wrapper = wrapper = DataWrapper()
        m.submodules.slip_encoder = slip = SlipEncoder()
        queue = self.station.store.incoming
        wiring.connect(m, self.station.o, wrapper.i)
        sources = [wrapper.o, self._acknowledger.reply, self._table.o]
        sources += [self._radio.o] if self._radio else []
        m.submodules.arbiter = arbiter = FrameArbiter(len(sources))
        for source, port in zip(sources, arbiter.i, strict=True):
            wiring.connect(m, source, port)
        wiring.connect(m, arbiter.o, queue.i)
        wiring.connect(m, queue.o, slip.i)
        wiring.connect(m, slip.o, wiring.flipped(self.to_host))
        m.d.comb += [
            wrapper.smack.eq(self._parser.smack),
            self.station.events.host_overflow.eq(queue.dropped & (arbiter.owner == 0)),
        ]

    def _control_radio(self, m: Module, radio: RadioPort) -> None:
        m.submodules.radio = radio
        forward_pins(m, radio, self)
        parser = self._parser
        m.d.comb += [
            radio.relay.eq(parser.request & (parser.operation == Request.RELAY)),
            radio.ask.eq(parser.request & (parser.operation == Request.RADIO)),
            radio.take.eq(parser.value == TAKE_BYTES),
            radio.byte.eq(parser.value),
            radio.quiet.eq(self.station.quiet),
            radio.unit.eq(self.station.unit),
        ]
