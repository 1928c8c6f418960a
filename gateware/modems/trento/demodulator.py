"""The heterodyne demodulator (Trento report, section 3)."""

from amaranth import Cat, Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.fixed import saturate
from ...dsp.lowpass import LowPass
from ...dsp.mixer import Mixer
from ...dsp.oscillator import Precision, QuadratureOscillator
from ...ports import Probe, transfer
from ...timing import Timeout

__all__ = ["DECISION", "HeterodyneDemodulator"]

#: The report's DATA, but with 1 for mark, and its DET.
DECISION = data.StructLayout({"level": 1, "carrier": 1})

_CARRIER_RECHECK = 253e-6  # seconds


class _ToneEnergy(wiring.Component):
    """I**2 + Q**2 of `i` at one tone. `stage` pulses its three bits in turn for each sample."""

    def __init__(
        self, *, sample_rate: float, tone: float, cutoff: float, width: int, precision: Precision
    ) -> None:
        self.oscillator = QuadratureOscillator(
            sample_rate=sample_rate, frequencies=(tone,), precision=precision
        )
        self.mixers = [Mixer(width=width) for _ in "IQ"]
        self.filters = [LowPass(sample_rate=sample_rate, cutoff=cutoff, width=width) for _ in "IQ"]
        super().__init__({"i": In(signed(width)), "stage": In(3), "o": Out(width + 1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.oscillator = oscillator = self.oscillator
        width = len(self.i)
        squares = []
        for name, wave, mixer, low_pass in zip(
            "iq", (oscillator.cos, oscillator.sin), self.mixers, self.filters, strict=True
        ):
            m.submodules[f"mixer_{name}"] = mixer
            m.submodules[f"low_pass_{name}"] = low_pass
            m.submodules[f"square_{name}"] = square = Mixer(width=width)
            baseband = saturate(low_pass.o, width)
            m.d.comb += [
                mixer.a.eq(self.i),
                mixer.b.eq(wave[-width:]),
                low_pass.i.eq(mixer.o),
                square.a.eq(baseband),
                square.b.eq(baseband),
                Cat(mixer.step, low_pass.step, square.step).eq(self.stage),
            ]
            squares.append(square.o)
        m.d.comb += [oscillator.step.eq(self.stage[0]), self.o.eq(squares[0] + squares[1])]
        return m


class HeterodyneDemodulator(wiring.Component):
    """Four mixers, four low-passes, two magnitudes, a comparator with hysteresis, and DET.

    Each signed `width`-bit sample on `i` gives one `DECISION` on `o`, four clocks later.
    `carrier_level` is the amplitude of a tone that just raises DET, and `hysteresis_level` of one
    that just turns the comparator, as fractions of full scale. DET goes by loudness alone, so noise
    or DC raise it too. Clipped input saturates and does no harm.
    """

    def __init__(
        self,
        *,
        sample_rate: float,
        mark: float = 1200,
        space: float = 2200,
        cutoff: float = 307,
        carrier_level: float = 0.0271,
        hysteresis_level: float = 0.0118,
        width: int = 16,
        precision: Precision = Precision(),  # noqa: B008 (frozen)
    ) -> None:
        if not 12 <= width <= precision.state:
            raise ValueError(f"Width must be from 12 to {precision.state}, not {width!r}")
        self.mark, self.space = (
            _ToneEnergy(
                sample_rate=sample_rate, tone=tone, cutoff=cutoff, width=width, precision=precision
            )
            for tone in (mark, space)
        )
        swing = self.mark.oscillator.start / 2 ** (precision.state - 1)
        self.threshold, self.hysteresis = (
            round((swing * level) ** 2 * 2 ** (width - 1))
            for level in (carrier_level, hysteresis_level)
        )
        self.recheck_samples = round(_CARRIER_RECHECK * sample_rate)
        super().__init__(
            {"i": In(stream.Signature(signed(width))), "o": Out(stream.Signature(DECISION))}
        )
        values = {
            "mixer mark I": self.mark.mixers[0].o,
            "mixer mark Q": self.mark.mixers[1].o,
            "mixer space I": self.space.mixers[0].o,
            "mixer space Q": self.space.mixers[1].o,
            "magnitude mark": self.mark.o,
            "magnitude space": self.space.o,
            "comparator": self.o.payload.level,
        }
        self.probes = {name: Probe(transfer(self.o), value) for name, value in values.items()}

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.mark = mark = self.mark
        m.submodules.space = space = self.space
        m.submodules.recheck = recheck = Timeout(self.recheck_samples)
        stages = Signal(3)
        m.d.sync += stages.eq(Cat(transfer(self.i), stages))
        m.d.comb += self.i.ready.eq(~stages.any() & ~self.o.valid)
        for tone in (mark, space):
            m.d.comb += [tone.i.eq(self.i.payload), tone.stage.eq(Cat(transfer(self.i), stages))]

        decision, deciding = self.o.payload, stages[2]
        lead = mark.o - space.o
        loud = mark.o + space.o > self.threshold
        checking = Signal()
        m.d.comb += [recheck.tick.eq(deciding), recheck.restart.eq(~checking)]
        with m.If(deciding):
            m.d.sync += self.o.valid.eq(1)
            with m.If(lead > self.hysteresis):
                m.d.sync += decision.level.eq(1)
            with m.Elif(lead < -self.hysteresis):
                m.d.sync += decision.level.eq(0)
            with m.If(~checking):
                m.d.sync += checking.eq(loud != decision.carrier)
            with m.Elif(recheck.expired):
                m.d.sync += [decision.carrier.eq(loud), checking.eq(0)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
