"""`--modem msk`."""

from amaranth import Module
from amaranth.build import Platform

from ...coding.scrambler import checked_tap
from ...design import Design
from ...dsp.baseband import BasebandReceiver
from ...dsp.rates import sample_rate_for
from ...dsp.streams import join
from ...ports import Probe, transfer
from ..base import Il2pLine, Modem
from ..scrambled import Scrambled
from .modulator import IQ, MskModulator
from .receiver import IqReceiver

__all__ = ["MskModem"]

_SLOWEST, _FASTEST = 4800, 120_000
# The mean over one bit, which turns frequency back into phase gained, cut off above the signal.
_POST_DETECTION = {0.0: 1.0, 0.2: 0.94, 0.5: 0.64, 0.75: 0.3, 1.0: 0.0}


class BareMskModem(Modem):
    """`MskModulator` and the chosen receiver.

    `audio_out` is I and Q. So is `audio_in`, for an `IqReceiver`; but the `external` receiver is a
    `BasebandReceiver` on the one channel from a radio's own discriminator.
    """

    summary = "the WA4DSY modem's band-limited MSK as I and Q, 56,000 baud"
    options = ("msk_receiver", "scrambler_tap")
    # IL2P's usual 0101 is mostly bare carrier here, which a receiver takes for DC. This goes round.
    il2p = (Il2pLine(preamble=0x0F),)

    def __init__(self, design: Design) -> None:
        baud = design.baud or 56_000
        if not _SLOWEST <= baud <= _FASTEST:
            raise ValueError(
                f"The msk modem cannot run at {baud:.10g} baud; use --baud {_SLOWEST} to {_FASTEST}"
            )
        rate = sample_rate_for(baud)
        self.scrambler_tap = checked_tap(design.scrambler_tap)
        self.modulator = MskModulator(sample_rate=rate, baud=baud)
        self.receiver = (
            BasebandReceiver(_POST_DETECTION, sample_rate=rate, baud=baud)
            if design.msk_receiver == "external"
            else IqReceiver(sample_rate=rate, baud=baud, coherent=design.msk_receiver == "coherent")
        )
        super().__init__(
            baud=baud,
            sample_rate=rate,
            input_shape=self.receiver.i.payload.shape(),
            output_shape=IQ,
        )
        self.probes = {
            **self.receiver.probes,
            "bit": Probe(transfer(self.receiver.o), self.receiver.o.payload),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        modulator, receiver = self.modulator, self.receiver
        self._add_halves(m, modulator, receiver)
        join(m, receiver.o, self.line.rx)
        m.d.comb += [
            self.line.sending.eq(modulator.sending),
            self.line.confidence.eq(receiver.confidence),
            self.line.carrier.eq(receiver.carrier),
        ]
        return m


class MskModem(Scrambled):
    """`BareMskModem` with its scrambler, for use with no framing."""

    summary, options = BareMskModem.summary, BareMskModem.options

    def __init__(self, design: Design) -> None:
        bare = BareMskModem(design)
        super().__init__(bare)
        self.modulator, self.receiver = bare.modulator, bare.receiver
