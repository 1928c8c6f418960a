"""`--link voice`."""

from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib.wiring import In, Out

from ..coding.cvsd import CvsdDecoder, CvsdEncoder
from ..design import Design
from ..drivers.talk_switch import TalkSwitch
from ..dsp.lowpass import DcBlocker
from ..modems.base import Modem
from ..ports import SAMPLE, SPEECH
from .base import Link

__all__ = ["VoiceLink"]

_MODEMS = ("msk", "g3ruh")
_SLOWEST = 16_000
_KEY_LIMIT = 120  # seconds
_DC_CUTOFF = 60  # Hz
_BAUD_A_MEAN, _MOST_MEANS = 14_000, 4
_SQUELCH_BITS = 8  # so that a carrier must last 128 bits, which noise does not


class VoiceLink(Link):
    """`speech` as CVSD, with no framing, for as long as the `TalkSwitch` on the pin `talk` says.

    A sample is taken from the microphone at each `tick`. The speaker moves with each bit received,
    and is zero without a carrier. An inverted line only inverts the speech, so there is no NRZI to
    double the errors. Once the watchdog has cut in, the switch must be let go and pressed again.
    The serial port is not used.
    """

    summary = "digital speech (CVSD): a microphone, a speaker and a talk switch"
    options = ("full_duplex",)
    outer_ports = ("speech",)

    def __init__(self, design: Design, modem: Modem) -> None:
        if design.modem not in _MODEMS or modem.baud < _SLOWEST:
            raise ValueError(
                f"The voice link cannot run over the {design.modem} modem at {modem.baud:.10g} "
                f"baud; use --modem {' or '.join(_MODEMS)}, at --baud {_SLOWEST} or more"
            )
        self._baud, self._sample_rate = modem.baud, modem.sample_rate
        super().__init__(
            design, modem, host_rate=0, members={"speech": Out(SPEECH)}, pins={"talk": In(1)}
        )
        self.key_limit = design.key_limit or _KEY_LIMIT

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
        m.submodules.switch = switch = TalkSwitch(tick_rate=self._sample_rate)
        m.submodules.blocker = blocker = DcBlocker(
            sample_rate=self._sample_rate, cutoff=_DC_CUTOFF, width=SAMPLE.width
        )
        m.submodules.encoder = encoder = CvsdEncoder(baud=self._baud)
        microphone, tx = self.speech.microphone, self.line.tx
        m.d.comb += [
            switch.pin.eq(self.pins.talk),
            switch.tick.eq(self.tick),
            switch.disarm.eq(self.tripped),
            microphone.ready.eq(self.tick),
            blocker.i.eq(Mux(microphone.valid, microphone.payload, 0)),
            blocker.step.eq(self.tick),
            encoder.step.eq(switch.pressed & Mux(tx.valid, tx.ready, ~self.keyed)),
        ]
        with m.If(self.tick):
            m.d.sync += encoder.i.eq(blocker.o)
        with m.If(encoder.step):
            m.d.sync += [tx.payload.eq(encoder.o), tx.valid.eq(1)]
        with m.Elif(tx.ready):
            m.d.sync += tx.valid.eq(0)

    def _receive(self, m: Module) -> None:
        rx, carrier = self.line.rx, self.line.carrier
        # Bits with a carrier, less those without. The upper half of its range opens the squelch.
        credit = Signal(_SQUELCH_BITS)
        is_open, decoder = credit[-1], CvsdDecoder(baud=self._baud)
        m.submodules.decoder = ResetInserter(~is_open)(decoder)
        with m.If(rx.valid & Mux(carrier, ~credit.all(), credit.any())):
            m.d.sync += credit.eq(credit + Mux(carrier, 1, -1))
        m.d.comb += [rx.ready.eq(1), decoder.step.eq(rx.valid), decoder.i.eq(rx.payload.level)]
        # Bits come at uneven times, which would fold their noise into the band. Means of pairs
        # take out the highest of it first, and the tone that stands for silence.
        level: Value = decoder.o
        for _ in range(min(int(self._baud / _BAUD_A_MEAN), _MOST_MEANS)):
            last, mean = Signal(SAMPLE), Signal(SAMPLE)
            with m.If(rx.valid):
                m.d.sync += [last.eq(level), mean.eq((level + last) >> 1)]
            level = mean
        m.d.sync += self.speech.speaker.eq(Mux(carrier, level, 0))
