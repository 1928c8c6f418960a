"""`--modem g3ruh`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ...coding.scrambler import Descrambler
from ...design import Design
from ...dsp.baseband import BasebandReceiver
from ...dsp.rates import sample_rate_for
from ...dsp.streams import join
from ...ports import Probe, transfer
from ..base import Modem
from .modulator import SCRAMBLER_TAP, G3ruhModulator

__all__ = ["G3ruhModem"]

_SLOWEST, _FASTEST = 4800, 307_200
_RESPONSE = {0.0: 1.0, 0.3: 1.0, 0.45: 1.1, 0.55: 0.7, 0.7: 0.0}


class G3ruhModem(Modem):
    """`G3ruhModulator`; and a `BasebandReceiver` and a `Descrambler`, for either polarity."""

    summary = "G3RUH FSK, 4,800 to 307,200 baud"
    carries_il2p = True

    def __init__(self, design: Design) -> None:
        baud = design.baud or 9600
        if not _SLOWEST <= baud <= _FASTEST:
            raise ValueError(
                f"The g3ruh modem cannot run at {baud:.10g} baud; "
                f"use --baud {_SLOWEST} to {_FASTEST}"
            )
        rate = sample_rate_for(baud)
        self.modulator = G3ruhModulator(sample_rate=rate, baud=baud)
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
        m.submodules.descrambler = descrambler = Descrambler(tap=SCRAMBLER_TAP)
        wiring.connect(m, wiring.flipped(self.line.tx), modulator.i)
        wiring.connect(m, modulator.o, wiring.flipped(self.audio_out))
        wiring.connect(m, wiring.flipped(self.audio_in), receiver.i)
        wiring.connect(m, receiver.o, descrambler.i)
        join(m, descrambler.o, self.line.rx)
        m.d.comb += [
            self.line.raw.eq(receiver.o.payload),
            self.line.sending.eq(modulator.sending),
            self.line.carrier.eq(receiver.carrier),
            self.line.mark_level.eq(receiver.amplitude),
            self.line.space_level.eq(receiver.amplitude),
        ]
        return m
