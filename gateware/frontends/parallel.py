"""`--frontend parallel`."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..drivers.delta_sigma import DeltaSigmaAdc
from ..modems.base import Modem
from ..ports import SAMPLE, channels_of
from ..timing import Divider
from .base import Frontend, clocks_per_sample

__all__ = ["INPUT_PINS", "LadderDac", "ParallelFrontend"]

#: The comparator and feedback pins of the first input, and of the second, which is Q.
INPUT_PINS = (("adc_in", "adc_feedback"), ("comparator_q", "feedback_q"))

_LADDER_PINS = 8
_LEAST_OVERSAMPLING = 10


class LadderDac(wiring.Component):
    """The sample `i` as an offset-binary code of `bits` bits on `o`, one clock later.

    The bits that do not fit choose how often `o` is one code higher, so the output filter gets
    them back. Above the top code they are lost.
    """

    def __init__(self, *, bits: int) -> None:
        if not 1 <= bits < SAMPLE.width:
            raise ValueError(f"A ladder has 1 to {SAMPLE.width - 1} bits, not {bits!r}")
        super().__init__({"i": In(SAMPLE), "o": Out(bits, init=1 << bits - 1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        error = Signal(SAMPLE.width - len(self.o))
        level = Cat(self.i[:-1], ~self.i[-1])
        m.d.sync += Cat(error, self.o).eq(level + error)
        with m.If(level[len(error) :].all()):
            m.d.sync += self.o.eq(-1)
        return m


class ParallelFrontend(Frontend):
    """A `DeltaSigmaAdc` for each input channel, and a `LadderDac` for each output channel.

    The 8 `ladder` pins are one ladder, or two of 4 bits with I on the lower pins.
    """

    summary = "resistor ladders out and comparators in: the fast modems, and I and Q"

    def __init__(self, design: Design, modem: Modem, *, clock_hz: float) -> None:
        if clock_hz < _LEAST_OVERSAMPLING * modem.sample_rate:
            raise ValueError(
                f"The parallel front end needs {_LEAST_OVERSAMPLING} clocks for each of this "
                f"modem's {modem.sample_rate} samples a second; use a lower --baud"
            )
        self.ratio = clocks_per_sample(modem, clock_hz)
        self._inputs = INPUT_PINS[: len(channels_of(modem.audio_in.payload))]
        pins = {"ladder": Out(_LADDER_PINS)}
        for comparator, feedback in self._inputs:
            pins |= {comparator: In(1), feedback: Out(1)}
        super().__init__(modem, pins=pins)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rate = rate = Divider(self.ratio)
        tick = Signal()
        m.d.sync += tick.eq(rate.o)

        adcs = [DeltaSigmaAdc(ratio=self.ratio) for _ in self._inputs]
        for number, (comparator, feedback) in enumerate(self._inputs):
            m.submodules[f"adc{number}"] = adc = adcs[number]
            m.d.comb += [
                adc.dump.eq(tick),
                adc.comparator.eq(getattr(self.pins, comparator)),
                getattr(self.pins, feedback).eq(adc.feedback),
            ]
        self.offer(m, Cat(adc.o for adc in adcs), when=tick)
        m.d.comb += self.overload.eq(Cat(adc.overload for adc in adcs).any())

        samples = channels_of(self.fetch(m, when=tick))
        bits = _LADDER_PINS // len(samples)
        for number, sample in enumerate(samples):
            m.submodules[f"dac{number}"] = dac = LadderDac(bits=bits)
            m.d.comb += [dac.i.eq(sample), self.pins.ladder.word_select(number, bits).eq(dac.o)]
        return m
