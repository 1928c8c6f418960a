"""`--modem bell202`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ...design import Design
from ..afsk import AfskModem, keyings
from ..afsk_modulator import AfskModulator
from .receiver import Bell202Receiver

__all__ = ["Bell202Modem"]

_SAMPLE_RATE = 48_000


class Bell202Modem(AfskModem):
    """`AfskModulator` and `Bell202Receiver` at 48 kHz."""

    summary = "Bell 202, with the weak-signal receiver"

    def __init__(self, design: Design) -> None:
        sent, heard = keyings(design)
        self.receiver = Bell202Receiver(sample_rate=_SAMPLE_RATE, **heard._asdict())
        self.modulator = AfskModulator(sample_rate=_SAMPLE_RATE, **sent._asdict())
        super().__init__(design, sample_rate=_SAMPLE_RATE, lanes=self.receiver.lanes)
        self.probes = self.receiver.probes

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.modulator = modulator = self.modulator
        m.submodules.receiver = receiver = self.receiver
        wiring.connect(m, wiring.flipped(self.line.tx), modulator.i)
        wiring.connect(m, modulator.o, wiring.flipped(self.audio_out))
        wiring.connect(m, wiring.flipped(self.audio_in), receiver.i)
        wiring.connect(m, receiver.o, wiring.flipped(self.line.rx))
        m.d.comb += [
            self.line.sending.eq(modulator.sending),
            self.line.carrier.eq(receiver.carrier),
            self.line.mark_level.eq(receiver.mark_level),
            self.line.space_level.eq(receiver.space_level),
        ]
        return m
