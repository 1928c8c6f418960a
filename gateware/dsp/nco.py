"""A table oscillator: a phase accumulator and a sine in block RAM."""

import math

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ..ports import FULL_SCALE, SAMPLE
from .blockram import BLOCK_WORDS

__all__ = ["TableOscillator"]


class TableOscillator(wiring.Component):
    """A sine whose phase advances by `increment` at each `step`.

    `increment_for` turns Hz into an increment, to within `sample_rate / 2**(phase_bits + 1)`.
    `o` is a sample with a peak of `amplitude` times full scale, new two clocks after `step` or
    `restart` (to phase zero). Spurs lie about `6 * table_bits` dB down; 9 bits fill one block RAM.
    """

    def __init__(
        self, *, sample_rate: float, amplitude: float, phase_bits: int = 18, table_bits: int = 8
    ) -> None:
        if not 0 < amplitude <= 1:
            raise ValueError(f"Amplitude must be above 0 and at most 1, not {amplitude!r}")
        if not 2 <= table_bits <= phase_bits:
            raise ValueError(f"Table bits must be from 2 to {phase_bits}, not {table_bits!r}")
        self._sample_rate = sample_rate
        self._table_bits = table_bits
        self.table = [
            round(amplitude * FULL_SCALE * math.sin(2 * math.pi * index / 2**table_bits))
            for index in range(2**table_bits)
        ]
        super().__init__(
            {"step": In(1), "restart": In(1), "increment": In(phase_bits), "o": Out(SAMPLE)}
        )

    def increment_for(self, frequency: float) -> int:
        if not 0 < frequency < self._sample_rate / 2:
            raise ValueError(
                f"A tone must be above 0 and under {self._sample_rate / 2:g} Hz, not {frequency!r}"
            )
        return round(frequency / self._sample_rate * 2 ** len(self.increment))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # A table too long for one block RAM keeps the first half wave; the second is its inverse.
        halved = len(self.table) > BLOCK_WORDS
        stored = self.table[: len(self.table) >> halved]
        m.submodules.table = table = memory.Memory(shape=SAMPLE, depth=len(stored), init=stored)
        port = table.read_port()
        phase = Signal(len(self.increment))
        with m.If(self.restart):
            m.d.sync += phase.eq(0)
        with m.Elif(self.step):
            m.d.sync += phase.eq(phase + self.increment)
        inverted = Signal(signed(1))
        m.d.sync += inverted.eq(phase[-1] & halved)
        m.d.comb += [port.addr.eq(phase[-self._table_bits :]), self.o.eq(port.data ^ inverted)]
        return m
