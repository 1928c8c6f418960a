"""`--modem bell202`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ...design import Design
from ..afsk_modulator import AfskModulator
from ..base import Modem
from .receiver import Bell202Receiver

__all__ = ["Bell202Modem"]

_SAMPLE_RATE = 48_000


class Bell202Modem(Modem):
    """`AfskModulator` and `Bell202Receiver` at 48 kHz."""

    summary = "Bell 202, with the weak-signal receiver"
    options = ("mark", "space")

    def __init__(self, design: Design) -> None:
        waveform = {
            "sample_rate": _SAMPLE_RATE,
            "baud": design.baud or 1200,
            "mark": design.mark or 1200,
            "space": design.space or 2200,
        }
        self.receiver = Bell202Receiver(**waveform)
        self.modulator = AfskModulator(**waveform, table_bits=9)
        super().__init__(baud=waveform["baud"], sample_rate=_SAMPLE_RATE, lanes=self.receiver.lanes)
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
