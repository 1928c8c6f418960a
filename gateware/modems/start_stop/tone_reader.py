"""The Bell 202 receiver's tone correlators, read at a steady pace."""

import math

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...dsp.polar import ANGLE_BITS, MAGNITUDE_BITS
from ...ports import SAMPLE, Probe, transfer
from ..bell202.band import BandFilter
from ..bell202.correlator import ToneCorrelator
from ..bell202.waveform import Waveform

__all__ = ["ToneReader"]

_FEWEST_READINGS = 10  # in a bit
#: Merit for each sixteenth of a turn by which the phase is off its course.
_PHASE_MERIT = (3, 1, -2, -5, -5, -5, -5, -5)
_WIDE_SHIFT = 1.2  # times the baud
_WIDE_MERIT = 3  # in place of the phase's: the most that leaves noise as rare as it does


class ToneReader(wiring.Component):
    """Samples on `i` to a `CharacterFinder`'s readings on `o`, `per_bit` to a bit.

    The strength is half the stronger tone's amplitude over one bit, and the soft level half of
    mark's less space's. The bonus is for a phase that carries on from the bit before, as FSK's
    does. All is linear up to full scale, so there is no gain to settle. Stalling `o` stalls `i`.

    Tones far apart, as in RTTY, are read another way. The least error in timing would turn their
    phase by any amount, so the bonus is fixed; and the strength is that of both tones together,
    since neither correlator hears the other's tone while they change.
    """

    bonus = True
    gain = 0.5

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self._wide = abs(waveform.mark - waveform.space) > _WIDE_SHIFT * waveform.baud
        self._band = BandFilter(waveform)
        spacing = self._band.rate / waveform.baud / _FEWEST_READINGS
        block = max(1, int(spacing))
        self._per_block = 1 << ceil_log2(math.ceil(1 / spacing))
        self._correlator = ToneCorrelator(waveform, self._band, block=block, tag=1)
        self._rate = self._band.rate * self._per_block / block
        self.per_bit = self._rate / waveform.baud
        super().__init__({"i": In(stream.Signature(SAMPLE)), "o": Out(stream.Signature(SAMPLE))})
        result = self._correlator.o
        self.probes = {
            f"magnitude {name}": Probe(
                transfer(result) & (result.payload.tag == tone), result.payload.magnitude
            )
            for tone, name in enumerate(("space", "mark"))
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.band = band = self._band
        m.submodules.correlator = correlator = self._correlator
        wiring.connect(m, wiring.flipped(self.i), band.i)
        wiring.connect(m, band.o, correlator.i)
        self._ask(m)

        result = correlator.o
        space, mark = (Signal(MAGNITUDE_BITS - 1) for _ in range(2))
        tone, angle, word = Signal(), Signal(ANGLE_BITS), Signal(range(3))
        m.d.comb += result.ready.eq(~self.o.valid)
        with m.If(transfer(result) & ~result.payload.tag):
            m.d.sync += [space.eq(result.payload.magnitude[1:]), angle.eq(result.payload.angle)]
        with m.Elif(transfer(result)):
            stronger = result.payload.magnitude[1:] >= space
            m.d.sync += [
                mark.eq(result.payload.magnitude[1:]),
                tone.eq(stronger),
                self.o.valid.eq(1),
            ]
            with m.If(stronger):
                m.d.sync += angle.eq(result.payload.angle)

        done = transfer(self.o) & (word == 2)
        if self._wide:
            strength, bonus = mark + space, Const(_WIDE_MERIT)
        else:
            strength, bonus = Mux(tone, mark, space), self._judge_phase(m, tone, angle, step=done)
        m.d.comb += self.o.payload.eq(Array([strength, mark - space, bonus])[word])
        with m.If(done):
            m.d.sync += [word.eq(0), self.o.valid.eq(0)]
        with m.Elif(transfer(self.o)):
            m.d.sync += word.eq(word + 1)
        return m

    def _ask(self, m: Module) -> None:
        correlator, request = self._correlator, self._correlator.request
        tone, reading = Signal(), Signal(range(self._per_block))
        count = Cat(tone, reading)
        m.d.comb += [
            request.valid.eq(1),
            request.payload.tone.eq(tone),
            request.payload.tag.eq(tone),
            request.payload.age.eq(~reading * (correlator.ticks_per_sample // self._per_block)),
            correlator.release.eq(transfer(request) & count.all()),
        ]
        with m.If(transfer(request)):
            m.d.sync += count.eq(count + 1)

    def _judge_phase(self, m: Module, tone: Value, angle: Value, *, step: Value) -> Value:
        lag = round(self.per_bit)
        m.submodules.history = history = memory.Memory(shape=ANGLE_BITS, depth=32, init=[])
        write, read = history.write_port(), history.read_port()
        # Between two middles lie half a bit of each tone.
        turns = (hz * lag / 2 / self._rate for hz in self._waveform.tones)
        half = Array(Const(round(turn * 2**ANGLE_BITS), ANGLE_BITS) for turn in turns)[tone]
        m.d.comb += [
            write.data.eq(angle + half),
            write.en.eq(step),
            read.addr.eq(write.addr - lag),
        ]
        with m.If(step):
            m.d.sync += write.addr.eq(write.addr + 1)
        sixteenths = Signal(4)
        m.d.sync += sixteenths.eq((angle - half - read.data)[ANGLE_BITS - 4 :])
        return Array((*_PHASE_MERIT, *reversed(_PHASE_MERIT)))[sixteenths]
