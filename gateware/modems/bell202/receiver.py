"""The Bell 202 receiver."""

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import SAMPLE, Probe, line_bit, transfer
from .tones import ToneMeter
from .waveform import Waveform

__all__ = ["Bell202Receiver"]


class Bell202Receiver(wiring.Component):
    """Samples on `i` to line levels on `o`, each bit decided alone."""

    def __init__(
        self,
        *,
        sample_rate: int = 48_000,
        baud: float = 1200,
        mark: float = 1200,
        space: float = 2200,
    ) -> None:
        self._meter = ToneMeter(
            Waveform(sample_rate=sample_rate, baud=baud, mark=mark, space=space)
        )
        self._step = round(baud / self._meter.rate * 2**12)
        self.lanes = 1
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(line_bit(self.lanes))),
                "carrier": Out(1),
                "mark_level": Out(16),
                "space_level": Out(16),
            }
        )
        tones = self._meter.o
        self.probes = {
            "magnitude mark": Probe(transfer(tones), tones.payload.mark),
            "magnitude space": Probe(transfer(tones), tones.payload.space),
            "bit": Probe(transfer(self.o), self.o.payload.level),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.meter = meter = self._meter
        wiring.connect(m, wiring.flipped(self.i), meter.i)
        tones = meter.o.payload
        level, last = tones.mark > tones.space, Signal()
        phase, score = Signal(signed(12)), Signal(5)
        m.d.comb += meter.o.ready.eq(~self.o.valid)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(transfer(meter.o)):
            m.d.sync += [last.eq(level), phase.eq(phase + self._step)]
            with m.If(level != last):
                m.d.sync += phase.eq(phase + self._step - (phase >> 2))
                with m.If(abs(phase) < 700):
                    m.d.sync += score.eq(score + (score < 15))
                with m.Else():
                    m.d.sync += score.eq(score >> 1)
            with m.Elif(phase + self._step >= 2**11):
                m.d.sync += [self.o.valid.eq(1), self.o.payload.level.eq(level)]
                with m.If(level):
                    m.d.sync += self.mark_level.eq(tones.mark)
                with m.Else():
                    m.d.sync += self.space_level.eq(tones.space)
            with m.If((level != last) & (phase + self._step - (phase >> 2) >= 2**11)):
                m.d.sync += [self.o.valid.eq(1), self.o.payload.level.eq(level)]
        with m.If((score >= 10) | (score < 3)):
            m.d.sync += self.carrier.eq(score >= 10)
        with m.If(tones.mark + tones.space < 16):
            with m.If(transfer(meter.o)):
                m.d.sync += score.eq(0)
        return m
