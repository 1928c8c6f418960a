"""What stands in the modem's place under the audio link."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..ports import SAMPLE, transfer
from .base import Modem

__all__ = ["KEYED_SAMPLE", "SamplePath"]

KEYED_SAMPLE = data.StructLayout({"sample": SAMPLE, "ptt": 1})


class SamplePath(Modem):
    """Wires from `line` to the audio ports. Its `line.tx` carries `KEYED_SAMPLE`s, `line.rx`
    samples, and `sending` is the `ptt` of the latest one to leave."""

    summary = "no modem"

    def __init__(self, design: Design) -> None:
        line = {
            "tx": Out(stream.Signature(KEYED_SAMPLE)),
            "rx": In(stream.Signature(SAMPLE)),
            "sending": In(1),
            "carrier": In(1),
        }
        rate = design.sample_rate
        super().__init__(baud=rate, sample_rate=rate, line=wiring.Signature(line))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        wiring.connect(m, wiring.flipped(self.audio_in), wiring.flipped(self.line.rx))
        m.d.comb += [
            self.audio_out.payload.eq(self.line.tx.payload.sample),
            self.audio_out.valid.eq(self.line.tx.valid),
            self.line.tx.ready.eq(self.audio_out.ready),
        ]
        with m.If(transfer(self.audio_out)):
            m.d.sync += self.line.sending.eq(self.line.tx.payload.ptt)
        return m
