# amaranth: UnusedElaboratable=no
"""The resistor ladders and comparators of the parallel front end."""

import math

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib.wiring import In, Out

from gateware.frontends import Frontend
from gateware.frontends.parallel import INPUT_PINS, ParallelFrontend
from gateware.modems import Modem
from gateware.ports import SAMPLE, channels_of

from .base import Circuit
from .sigma_delta import SigmaDeltaCircuit

__all__ = ["ParallelCircuit"]

_FRACTION_BITS = 8  # below a sample's least bit
_RATE_BITS = 16


class ParallelCircuit(Circuit):
    """Each channel of `line_in` has the input half of a `SigmaDeltaCircuit`, with `capacitance`.

    Each channel of `line_out` is an R-2R ladder behind two poles at a third of the sample rate.
    Its top bit weighs `mismatch` too much and the others as much too little, which is the worst
    case for the step at the middle.
    """

    def __init__(
        self,
        frontend: ParallelFrontend,
        *,
        clock_hz: float,
        capacitance: float = 470e-12,
        mismatch: float = 0.005,
    ) -> None:
        super().__init__(frontend, clock_hz=clock_hz)
        self._mismatch = mismatch
        self._rate = round(2**_RATE_BITS * -math.expm1(-2 * math.pi / (3 * frontend.ratio)))
        one_bit = Frontend(
            Modem(baud=1, sample_rate=1),
            pins={"adc_in": In(1), "adc_feedback": Out(1), "dac_out": Out(1)},
        )
        self._inputs = [
            SigmaDeltaCircuit(one_bit, clock_hz=clock_hz, capacitance=capacitance)
            for _ in channels_of(self.line_in)
        ]

    def _ladder(self, code: Value) -> Value:
        swing = 1 << SAMPLE.width + _FRACTION_BITS
        weights = [swing * (1 - self._mismatch) / 2**place for place in range(len(code), 1, -1)]
        weights.append(swing * (1 + self._mismatch) / 2)
        highs = (Mux(pin, round(weight), 0) for pin, weight in zip(code, weights, strict=True))
        return sum(highs, Const(-swing // 2))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for number, line in enumerate(channels_of(self.line_in)):
            m.submodules[f"input{number}"] = circuit = self._inputs[number]
            comparator, feedback = (getattr(self.pins, name) for name in INPUT_PINS[number])
            m.d.comb += [
                circuit.line_in.eq(line),
                circuit.pins.adc_feedback.eq(feedback),
                comparator.eq(circuit.pins.adc_in),
            ]
        lines = channels_of(self.line_out)
        for number, line in enumerate(lines):
            drive = self._ladder(
                self.pins.ladder.word_select(number, len(self.pins.ladder) // len(lines))
            )
            for _ in range(2):
                node = Signal(signed(SAMPLE.width + _FRACTION_BITS + 1))
                m.d.sync += node.eq(node + ((drive - node) * self._rate).shift_right(_RATE_BITS))
                drive = node
            m.d.comb += line.eq(drive.shift_right(_FRACTION_BITS))
        return m
