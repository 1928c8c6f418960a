"""`--link kiss`."""

from dataclasses import replace

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring

from ... import __version__
from ...design import Design
from ...modems.base import Modem
from ...station.access import ACCESS_SETTINGS, default_settings
from ...station.arbiter import FrameArbiter
from ...station.queue import FrameQueue
from ...station.transceiver import Transceiver
from ..base import Link
from .parser import QUEUE_ENTRY, KissParser
from .protocol import Command, Request
from .replies import Acknowledger, DataWrapper
from .slip import SlipDecoder, SlipEncoder
from .status import StatusReporter
from .stubs import StubGuard
from .tones import ToneSender

__all__ = ["KissLink"]

_HOST_DROPS = ("too_long", "queue_full", "abandoned", "bad_checksum")
_WRAPPING_BYTES = 3  # the type, and a checksum or a tag
_ROOM_FOR_REPLIES = 256


class KissLink(Link):
    """A KISS TNC with ACKMODE and SMACK.

    A frame is queued whole or dropped whole, and each drop is counted. All that goes to the host
    passes through a second queue, so a stalled host holds up neither receiver nor transmitter.
    """

    summary = "a KISS TNC, with ACKMODE and SMACK"
    options = ("framing", "full_duplex", "tx_delay", "max_frame")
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
        self._design = design
        self._parser = KissParser(max_frame=design.max_frame)
        self._outgoing = FrameQueue(depth=design.buffer, layout=QUEUE_ENTRY)
        self._incoming = FrameQueue(depth=max(design.buffer // 2, _ROOM_FOR_REPLIES))
        self._acknowledger = Acknowledger()
        self._tones = ToneSender()
        self._transceiver = Transceiver(
            design, modem, max_frame=design.max_frame, max_delay=255, max_tail=255
        )
        self._framing = self._transceiver.framing
        super().__init__(design, modem, host_rate=modem.rx_baud / 8)
        self.key_limit = self._transceiver.key_limit
        self.heard, self.probes = self._transceiver.heard, self._transceiver.probes
        built = replace(design, baud=modem.baud, key_limit=self.key_limit)
        version = f"markspace {__version__} {built.describe()}"
        self._status = StatusReporter(version=version[: self._incoming.depth - _WRAPPING_BYTES])

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self._take_from_host(m)
        self._obey_commands(m)
        self._send(m)
        self._give_to_host(m)
        self._keep_status(m)
        return m

    def _take_from_host(self, m: Module) -> None:
        m.submodules.slip_decoder = slip = SlipDecoder()
        m.submodules.parser = parser = self._parser
        m.submodules.outgoing = queue = self._outgoing
        baud = self._design.serial_baud or self.default_serial_baud
        m.submodules.stubs = stubs = StubGuard(serial_baud=baud)
        wiring.connect(m, slip.o, stubs.i)
        wiring.connect(m, stubs.o, parser.i)
        wiring.connect(m, parser.o, queue.i)
        counting = Cat(self._status.pending[name] for name in _HOST_DROPS).any()
        m.d.comb += [
            slip.i.payload.eq(self.from_host.payload),
            slip.i.valid.eq(self.from_host.valid & ~counting),
            self.from_host.ready.eq(slip.i.ready & ~counting),
            stubs.unit.eq(self._transceiver.unit),
            stubs.in_frame.eq(parser.in_frame),
            stubs.paused.eq(queue.congested & (self._design.flow != "none")),
            stubs.error.eq(self.serial_error),
            parser.abort.eq(stubs.abort),
            slip.hunt.eq(stubs.gone),
            queue.discard.eq(parser.discard),
            self.congested.eq(queue.congested),
        ]

    def _obey_commands(self, m: Module) -> None:
        parser, tones, status = self._parser, self._tones, self._status
        settings = Signal(ACCESS_SETTINGS, init=default_settings(self._design))
        duplex = Signal(init=self.full_duplex)
        with m.If(parser.setting), m.Switch(parser.command):
            for name, _ in ACCESS_SETTINGS:
                with m.Case(Command[name.upper()]):
                    m.d.sync += settings[name].eq(parser.value)
            with m.Case(Command.DUPLEX):
                m.d.sync += duplex.eq(parser.value != 0)
        with m.If(parser.request), m.Switch(parser.operation):
            with m.Case(Request.VERSION):
                m.d.comb += status.want_version.eq(1)
            with m.Case(Request.STATUS):
                m.d.comb += status.want_status.eq(1)
            with m.Case(Request.LEVEL):
                m.d.sync += self.level.eq(parser.value)
            with m.Case(Request.MARK, Request.SPACE, Request.ALTERNATE):
                m.d.comb += tones.start.eq(1)
        m.d.comb += [
            self._transceiver.settings.eq(settings),
            self.duplex.eq(duplex | self.force_duplex),
            tones.duration.eq(parser.value),
            tones.level.eq(parser.operation == Request.MARK),
            tones.alternate.eq(parser.operation == Request.ALTERNATE),
        ]

    def _send(self, m: Module) -> None:
        m.submodules.acknowledger = acknowledger = self._acknowledger
        m.submodules.transceiver = transceiver = self._transceiver
        m.submodules.tones = tones = self._tones
        queue, framing = self._outgoing, self._framing
        wiring.connect(m, queue.o, acknowledger.i)
        wiring.connect(m, acknowledger.o, framing.i)
        wiring.connect(m, tones.o, framing.tone)
        transceiver.follow(m, self)
        m.d.comb += [
            framing.waiting.eq(~queue.empty),
            transceiver.keyed.eq(self.keyed | tones.wanted | tones.o.valid),
            acknowledger.in_frame.eq(framing.holding),
            acknowledger.sent.eq(framing.sent),
            tones.unit.eq(transceiver.unit),
            tones.clear.eq(~transceiver.busy & ~self.keyed),
            tones.cancel.eq(self.tripped),
            self.idle.eq(queue.empty & ~(self._parser.storing | transceiver.busy | tones.wanted)),
        ]

    def _give_to_host(self, m: Module) -> None:
        m.submodules.wrapper = wrapper = DataWrapper()
        m.submodules.arbiter = arbiter = FrameArbiter(3)
        m.submodules.incoming = queue = self._incoming
        m.submodules.slip_encoder = slip = SlipEncoder()
        wiring.connect(m, self._framing.o, wrapper.i)
        sources = (wrapper.o, self._acknowledger.reply, self._status.o)
        for source, port in zip(sources, arbiter.i, strict=True):
            wiring.connect(m, source, port)
        wiring.connect(m, arbiter.o, queue.i)
        wiring.connect(m, queue.o, slip.i)
        wiring.connect(m, slip.o, wiring.flipped(self.to_host))
        m.d.comb += [
            wrapper.smack.eq(self._parser.smack),
            self._status.events.host_overflow.eq(queue.dropped & (arbiter.owner == 0)),
        ]

    def _keep_status(self, m: Module) -> None:
        m.submodules.status = status = self._status
        events, readings, unit = status.events, status.readings, self._transceiver.unit
        clipped = Signal()
        m.d.sync += clipped.eq(self.clipping | (clipped & ~unit))
        m.d.comb += [
            events.received.eq(self._framing.accepted),
            events.sent.eq(self._framing.sent),
            events.too_long.eq(self._parser.too_long),
            events.queue_full.eq(self._outgoing.dropped),
            events.abandoned.eq(self._parser.abandoned),
            events.bad_checksum.eq(self._parser.bad_checksum),
            events.serial_errors.eq(self.serial_error),
            events.clipped.eq(clipped & unit),
            events.watchdog.eq(self.tripped),
            readings.transmit_level.eq(self.level),
            self.dropped.eq(Cat(events[name] for name in (*_HOST_DROPS, "host_overflow")).any()),
        ]
        # By a frame's end the signal may be gone, so levels are read early and kept if it is good.
        levels, kept = Signal(32), Signal(32)
        m.d.comb += Cat(readings.mark_level, readings.space_level).eq(kept)
        with m.If(self._framing.early):
            m.d.sync += levels.eq(Cat(self.line.mark_level, self.line.space_level))
        with m.If(self._framing.accepted):
            m.d.sync += kept.eq(levels)
