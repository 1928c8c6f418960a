"""`--modem delay`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...design import Design
from ...ports import CONFIDENCE, SAMPLE, Probe, line_bit, transfer
from ..afsk import AfskModem, Keying
from ..start_stop.receiver import StartStopReceiver
from ..start_stop.settings import start_stop_settings
from .bit_clock import BitClock
from .demodulator import DelayDemodulator

__all__ = ["DelayModem"]

_SAMPLE_RATE = 48_000


class _ClockedReceiver(wiring.Component):
    """`DelayDemodulator` and `BitClock`."""

    def __init__(self, keying: Keying) -> None:
        self._demodulator = DelayDemodulator(keying, sample_rate=_SAMPLE_RATE)
        self._clock = BitClock(per_bit=self._demodulator.per_bit)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(line_bit(1))),
                "confidence": Out(CONFIDENCE),
                "carrier": Out(1),
            }
        )
        self.probes = {
            **self._demodulator.probes,
            "bit": Probe(transfer(self.o), self.o.payload.level),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.demodulator = demodulator = self._demodulator
        m.submodules.clock = clock = self._clock
        wiring.connect(m, wiring.flipped(self.i), demodulator.i)
        wiring.connect(m, demodulator.o, clock.i)
        wiring.connect(m, clock.o, wiring.flipped(self.o))
        m.d.comb += [self.carrier.eq(clock.carrier), self.confidence.eq(clock.confidence)]
        return m


class DelayModem(AfskModem):
    """`AfskModulator`, and a `DelayDemodulator` with the bit timing that the link needs."""

    summary = "Bell 202, small and with no multiplier"

    def __init__(self, design: Design) -> None:
        super().__init__(design, sample_rate=_SAMPLE_RATE)
        self.modulator = self.make_modulator(table_bits=8)
        self.start_stop = design.start_stop
        if self.start_stop:
            self.receiver = StartStopReceiver(
                DelayDemodulator(self.heard, sample_rate=_SAMPLE_RATE, strength=True),
                start_stop_settings(design, baud=self.baud),
            )
            self.weakest_level = self.receiver.weakest_level
        else:
            self.receiver = _ClockedReceiver(self.heard)
        self.probes = self.receiver.probes

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self.join_halves(m, self.modulator, self.receiver)
        return m
