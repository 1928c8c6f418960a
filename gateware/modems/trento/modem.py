"""`--modem trento`."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ...design import Design
from ...dsp.lowpass import DcBlocker
from ...ports import SAMPLE, Probe, transfer
from ..afsk import AfskModem
from .demodulator import HeterodyneDemodulator
from .edge_clock import EdgeClock
from .modulator import RetuningModulator

__all__ = ["TrentoModem"]

# Near half the original's rate, so that one shift less gives the low-pass the same corner.
_SAMPLE_RATE = 60_000
_CUTOFF_PER_BAUD = 307 / 1200


class TrentoModem(AfskModem):
    """`RetuningModulator`; and `HeterodyneDemodulator` and `EdgeClock` behind a `DcBlocker`."""

    summary = "Bell 202, block for block as in the Trento report"
    default_link = "trento"
    spares_a_multiplier = False
    weakest_level = 0.1

    def __init__(self, design: Design) -> None:
        super().__init__(design, sample_rate=_SAMPLE_RATE)
        baud, mark, space = self.heard
        fastest = min(1.5 * abs(mark - space), 1.1 * min(mark, space))
        if baud > fastest:
            raise ValueError(
                f"The trento modem cannot tell {mark:g} Hz from {space:g} Hz at {baud:g} baud; "
                f"with those tones use --baud {int(fastest)} or less"
            )
        self.modulator = RetuningModulator(sample_rate=_SAMPLE_RATE, **self.sent._asdict())
        self.demodulator = HeterodyneDemodulator(
            sample_rate=_SAMPLE_RATE, mark=mark, space=space, cutoff=_CUTOFF_PER_BAUD * baud
        )
        self.clock = EdgeClock(sample_rate=_SAMPLE_RATE, baud=baud)
        self.probes = {
            **self.demodulator.probes,
            "bit": Probe(transfer(self.clock.o), self.clock.o.payload),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.modulator = modulator = self.modulator
        m.submodules.demodulator = demodulator = self.demodulator
        m.submodules.clock = clock = self.clock
        m.submodules.blocker = blocker = DcBlocker(
            sample_rate=_SAMPLE_RATE, cutoff=40, width=SAMPLE.width
        )
        wiring.connect(m, wiring.flipped(self.line.tx), modulator.i)
        wiring.connect(m, modulator.o, wiring.flipped(self.audio_out))
        wiring.connect(m, demodulator.o, clock.i)
        m.d.comb += [
            blocker.i.eq(self.audio_in.payload),
            blocker.step.eq(transfer(self.audio_in)),
            demodulator.i.payload.eq(blocker.o),
            demodulator.i.valid.eq(self.audio_in.valid),
            self.audio_in.ready.eq(demodulator.i.ready),
            self.line.rx.payload.level.eq(clock.o.payload),
            self.line.rx.valid.eq(clock.o.valid),
            clock.o.ready.eq(self.line.rx.ready),
            self.line.sending.eq(modulator.sending),
            self.line.carrier.eq(demodulator.o.payload.carrier),
        ]
        return m
