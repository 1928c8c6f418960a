"""`--modem bpsk` and `--modem qpsk`."""

from collections.abc import Sequence

from amaranth import Module
from amaranth.build import Platform

from ...design import Design
from ...dsp.streams import join
from ..base import Il2pLine, Modem
from .modulator import PskModulator
from .receiver import PskReceiver
from .waveform import SAMPLE_RATE, WAVEFORMS, Waveform

__all__: list[str] = []


def waveform_of(design: Design) -> Waveform:
    """ValueError if the design's modem has no such baud."""
    choices = WAVEFORMS[design.modem]
    for waveform in choices:
        if design.baud in (None, waveform.baud):
            return waveform
    bauds = " or ".join(str(baud) for baud in sorted(waveform.baud for waveform in choices))
    raise ValueError(
        f"The {design.modem} modem cannot run at {design.baud:.10g} baud; "
        f"use --baud {bauds}, which counts bits a second"
    )


class PskModem(Modem):
    """A `PskModulator` and a `PskReceiver`, for one design or a run-time choice of several."""

    family = "psk"
    default_framing = "il2p-crc"
    weakest_level = 0.002
    scrambler_tap = 12  # without it, some frames would be a steady tone, which gives no timing
    # Zeros are reversals. Only steps of phase count, so an inverted signal gives the same bits.
    il2p = (Il2pLine(preamble=0x00, inversion=0x00),)

    def __init__(self, *designs: Design) -> None:
        waveforms = [waveform_of(design) for design in designs]
        self.modulator = PskModulator(waveforms)
        self.receiver = PskReceiver(waveforms)
        bauds = [waveform.baud for waveform in waveforms]
        super().__init__(
            baud=min(bauds), rx_baud=max(bauds), sample_rate=SAMPLE_RATE, modes=len(designs)
        )
        self.probes = self.receiver.probes

    @classmethod
    def switching(cls, designs: Sequence[Design]) -> Modem:
        return cls(*designs)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        modulator, receiver = self.modulator, self.receiver
        self._add_halves(m, modulator, receiver)
        if self.modes > 1:
            m.d.comb += [modulator.mode.eq(self.mode), receiver.mode.eq(self.mode)]
        join(m, receiver.o, self.line.rx, receiver.o.payload.level)
        m.d.comb += [
            self.line.sending.eq(modulator.sending),
            self.line.confidence.eq(receiver.o.payload.confidence),
            self.line.carrier.eq(receiver.carrier),
            self.line.offset.eq(receiver.offset),
            self.line.mark_level.eq(receiver.amplitude),
            self.line.space_level.eq(receiver.amplitude),
        ]
        return m


class BpskModem(PskModem):
    summary = "the NinoTNC's BPSK, 300 or 1,200 bits a second"


class QpskModem(PskModem):
    summary = "the NinoTNC's QPSK, 600, 2,400 or 3,600 bits a second"
