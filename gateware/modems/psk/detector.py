"""Symbols in polar form to bits."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.blockram import BlockRam
from ...dsp.polar import ANGLE_BITS, MAGNITUDE_BITS
from ...ports import SAMPLE, Probe, transfer
from .bits import SOFT_BIT, Demapper
from .carrier import CarrierDetect
from .gain import LOUDNESS, GainControl, amplitude_of
from .loops import ERROR, LOOP, LoopBank, loop_spacing
from .waveform import Waveform, by_mode

__all__: list[str] = []

#: Symbols by which decisions trail the search for the tuning error.
LAG = 20

_HOLD = 15  # symbols for which the old tuning outlasts a jump in level
_SPACING_BITS = 8
_PAST = data.StructLayout({"turn": ANGLE_BITS, "loudness": LOUDNESS})


class PskDetector(wiring.Component):
    """Symbols of `waveforms[mode]` on `i` to bits on `o`, `LAG` symbols later.

    A `LoopBank` sees each symbol twice: early, to find the tuning error, and late, to decide it.
    A jump in level starts the search afresh, while the old tuning serves the symbols before it.
    `offset` in Hz and `amplitude` in sample units are the latest signal's, and hold after it.
    `rhythm` is for `CarrierDetect`. Bits flow without `carrier` too, and are then noise.
    """

    def __init__(self, waveforms: Sequence[Waveform]) -> None:
        self._waveforms = waveforms
        self._bank = bank = LoopBank(waveforms)
        self._late = Signal(_PAST)
        self._phase = Signal(ERROR.width + 2)
        super().__init__(
            {
                "mode": In(range(len(waveforms))),
                "rhythm": In(MAGNITUDE_BITS),
                "i": In(
                    stream.Signature(data.StructLayout({"angle": ANGLE_BITS, "loudness": LOUDNESS}))
                ),
                "o": Out(stream.Signature(SOFT_BIT)),
                "carrier": Out(1),
                "offset": Out(signed(16)),
                "amplitude": Out(SAMPLE.width),
            }
        )
        self.probes = {
            name: Probe(transfer(bank.o), value)
            for name, value in {
                "rhythm": self.rhythm,
                "score": bank.best.score,
                "tuning": self.offset,
                "symbol_loudness": self._late.loudness,
                "symbol_phase": self._phase,
            }.items()
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bank = bank = self._bank
        m.submodules.demapper = demapper = Demapper()
        m.submodules.carrier = carrier = CarrierDetect()
        m.submodules.past = past = BlockRam(_PAST, 32)
        early = Signal(_PAST)
        angle, hold = Signal(ANGLE_BITS), Signal(range(_HOLD + 1))
        done = transfer(bank.i)

        m.d.comb += self.i.ready.eq(~bank.i.valid)
        with m.If(transfer(self.i)):
            m.d.sync += [
                angle.eq(self.i.payload.angle),
                early.turn.eq(self.i.payload.angle - angle),
                early.loudness.eq(self.i.payload.loudness),
                bank.i.valid.eq(1),
            ]
        with m.If(done):
            m.d.sync += [bank.i.valid.eq(0), past.write_address.eq(past.write_address + 1)]
            with m.If(bank.i.payload.forget):
                m.d.sync += hold.eq(_HOLD)
            with m.Elif(hold != 0):
                m.d.sync += hold.eq(hold - 1)
            with m.Else():
                m.d.sync += bank.tuning.eq(bank.best.loop)

        gains = {"early": GainControl(), "late": GainControl()}
        for (name, gain), symbol in zip(gains.items(), (early, self._late), strict=True):
            m.submodules[f"{name}_gain"] = gain
            m.d.comb += [
                gain.step.eq(done),
                gain.loudness.eq(symbol.loudness),
                bank.i.payload[name].turn.eq(symbol.turn),
                bank.i.payload[name].weight.eq(gain.weight),
            ]

        wiring.connect(m, bank.o, demapper.i)
        wiring.connect(m, demapper.o, wiring.flipped(self.o))
        # Only a probe reads the phase, so a build has none of this.
        decision, steps = bank.o.payload, Signal(2)
        phase = (steps + decision.steps).shift_left(ERROR.width) + decision.error
        m.d.comb += self._phase.eq(Mux(demapper.quadrature, phase, phase << 1))
        with m.If(done):
            m.d.sync += steps.eq(steps + decision.steps)

        tuning, level = Signal(LOOP), Signal(LOUDNESS)
        with m.If(done & carrier.tuned):
            m.d.sync += [tuning.eq(bank.tuning), level.eq(gains["late"].level)]
        spacing = by_mode(
            self.mode, self._waveforms, lambda w: round(loop_spacing(w) * 2**_SPACING_BITS)
        )
        m.d.comb += [
            self._late.eq(past.read_data),
            past.write.eq(done),
            past.write_data.eq(early),
            past.read_address.eq(past.write_address - LAG),
            bank.mode.eq(self.mode),
            bank.i.payload.forget.eq(gains["early"].jump),
            demapper.quadrature.eq(by_mode(self.mode, self._waveforms, lambda w: w.quadrature)),
            demapper.weight.eq(gains["late"].weight),
            carrier.step.eq(done),
            carrier.rhythm.eq(self.rhythm),
            carrier.score.eq(bank.best.score),
            carrier.steps.eq(bank.best.steps),
            carrier.unsure.eq(hold != 0),
            self.carrier.eq(carrier.o),
            self.offset.eq((tuning * spacing).shift_right(_SPACING_BITS)),
            self.amplitude.eq(amplitude_of(level)),
        ]
        return m
