"""The resistors, capacitors and comparator of the one-bit converters."""

import math

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.build import Platform

from gateware.frontends import Frontend

from .base import LINE_VOLTS, Circuit

__all__ = ["SigmaDeltaCircuit"]

_FRACTION_BITS = 8  # below a sample's least bit
_SWING = 1 << 15 + _FRACTION_BITS
_VOLTAGE = signed(26)
_RATE_BITS = 20


def _units(volts: float) -> int:
    return round(volts / LINE_VOLTS * _SWING)


def _pin_voltage(pin: Value) -> Value:
    return Mux(pin, _SWING - 1, -_SWING)


class SigmaDeltaCircuit(Circuit):
    """`line_in` and the feedback pin each charge one capacitor through `resistance`.

    The comparator has `offset`, `hysteresis` (between its two thresholds) and near-Gaussian white
    `noise` (RMS), all in volts. `line_out` is the DAC pin behind two poles at `output_cutoff`.
    """

    def __init__(
        self,
        frontend: Frontend,
        *,
        clock_hz: float,
        resistance: float = 10e3,
        capacitance: float = 1e-9,
        offset: float = 20e-3,
        hysteresis: float = 10e-3,
        noise: float = 2e-3,
        output_cutoff: float = 16e3,
    ) -> None:
        super().__init__(frontend, clock_hz=clock_hz)
        self._time_constant = resistance * capacitance
        self._offset, self._hysteresis, self._noise = offset, hysteresis, noise
        self._output_cutoff = output_cutoff

    def _charge(self, m: Module, node: Signal, drive: Value, time_constant: float) -> None:
        rate = round(2**_RATE_BITS * -math.expm1(-1 / (self.clock_hz * time_constant)))
        m.d.sync += node.eq(node + ((drive - node) * rate).shift_right(_RATE_BITS))

    def _white_noise(self, m: Module) -> Value:
        state = Signal(32, init=0x2545F491)  # Marsaglia's xorshift
        first = (state ^ (state << 13))[:32]
        second = first ^ (first >> 17)
        m.d.sync += state.eq(second ^ (second << 5))
        total = sum(state.word_select(index, 8) for index in range(4)) - 510
        return total * round(_units(self._noise) / math.sqrt(4 * (256**2 - 1) / 12))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        node, first, second = (Signal(_VOLTAGE) for _ in range(3))
        # Two equal resistors are one of half the value, from the mean of their far ends.
        mean = (self.line_in.shift_left(_FRACTION_BITS) + _pin_voltage(self.pins.adc_feedback)) >> 1
        self._charge(m, node, mean, self._time_constant / 2)

        high = Signal()
        margin = _units(self._hysteresis / 2)
        seen = node + self._white_noise(m) + _units(self._offset) + Mux(high, margin, -margin)
        m.d.comb += self.pins.adc_in.eq(seen > 0)
        m.d.sync += high.eq(self.pins.adc_in)

        pole = 1 / (2 * math.pi * self._output_cutoff)
        self._charge(m, first, _pin_voltage(self.pins.dac_out), pole)
        self._charge(m, second, first, pole)
        m.d.comb += self.line_out.eq(second.shift_right(_FRACTION_BITS))
        return m
