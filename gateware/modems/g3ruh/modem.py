"""`--modem g3ruh`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ...design import Design
from ...dsp.baseband import BasebandReceiver
from ...dsp.rates import sample_rate_for
from ...dsp.streams import join
from ...ports import Probe, transfer
from ..base import Modem
from ..scrambled import Scrambled
from .modulator import SCRAMBLER_TAP, pulse_shaper

__all__ = ["G3ruhModem"]

_SLOWEST, _FASTEST = 4800, 307_200
_RESPONSE = {0.0: 1.0, 0.3: 1.0, 0.45: 1.1, 0.55: 0.7, 0.7: 0.0}


class FskModem(Modem):
    """Raised-cosine pulses, and a `BasebandReceiver`. An inverted signal gives inverted bits."""

    summary = "G3RUH FSK, 4,800 to 307,200 baud"
    scrambler_tap = SCRAMBLER_TAP
    carries_il2p = True

    def __init__(self, design: Design) -> None:
        baud = design.baud or 9600
        if not _SLOWEST <= baud <= _FASTEST:
            raise ValueError(
                f"The g3ruh modem cannot run at {baud:.10g} baud; "
                f"use --baud {_SLOWEST} to {_FASTEST}"
            )
        rate = sample_rate_for(baud)
        self.modulator = pulse_shaper(sample_rate=rate, baud=baud)
        self.receiver = BasebandReceiver(_RESPONSE, sample_rate=rate, baud=baud)
        super().__init__(baud=baud, sample_rate=rate)
        self.probes = {
            **self.receiver.probes,
            "bit": Probe(transfer(self.receiver.o), self.receiver.o.payload),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.modulator = modulator = self.modulator
        m.submodules.receiver = receiver = self.receiver
        wiring.connect(m, wiring.flipped(self.line.tx), modulator.i)
        join(m, modulator.o, self.audio_out)
        wiring.connect(m, wiring.flipped(self.audio_in), receiver.i)
        join(m, receiver.o, self.line.rx)
        m.d.comb += [
            self.line.sending.eq(modulator.sending),
            self.line.carrier.eq(receiver.carrier),
            self.line.mark_level.eq(receiver.amplitude),
            self.line.space_level.eq(receiver.amplitude),
        ]
        return m


class G3ruhModem(Scrambled):
    """`FskModem` with G3RUH's scrambler, for use with no framing."""

    summary = FskModem.summary
    carries_il2p = True

    def __init__(self, design: Design) -> None:
        bare = FskModem(design)
        super().__init__(bare)
        self.receiver = bare.receiver
