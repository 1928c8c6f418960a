# amaranth: UnusedElaboratable=no
"""A voice design at its pins, with the circuits of its microphone and its speaker."""

from functools import lru_cache

import numpy as np
from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from gateware.design import Design
from gateware.frontends import Frontend
from gateware.modems import Modem
from gateware.ports import SAMPLE
from gateware.timing import CLOCK_HZ, Divider

from ..engine.compiled import CompiledDesign
from ..models.channels import RATE
from ..models.circuits.sigma_delta import SigmaDeltaCircuit
from .pins import workbench_for

__all__: list[str] = []

_CLOCKS_A_SAMPLE = round(CLOCK_HZ / RATE)


class _Wiring(wiring.Component):
    """The design's `Workbench`, with the wires `mic` and `speaker`."""

    def __init__(self, design: Design) -> None:
        self._bench = workbench_for(design, CLOCK_HZ)
        super().__init__(
            {
                **{name: In(1) for name in ("talk", "button", "wired")},
                "ptt": Out(1),
                "mic": In(SAMPLE),
                "speaker": Out(stream.Signature(SAMPLE, always_ready=True)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        one_bit = Frontend(
            Modem(baud=1, sample_rate=1),
            pins={"adc_in": In(1), "adc_feedback": Out(1), "dac_out": Out(1)},
        )
        m.submodules.bench = bench = self._bench
        m.submodules.circuit = circuit = SigmaDeltaCircuit(one_bit, clock_hz=CLOCK_HZ)
        m.submodules.record = record = Divider(_CLOCKS_A_SAMPLE)
        m.d.comb += [
            bench.wired.eq(self.wired),
            bench.pins.talk.eq(self.talk),
            bench.pins.button.eq(self.button),
            self.ptt.eq(bench.pins.ptt),
            circuit.line_in.eq(self.mic),
            bench.pins.mic_in.eq(circuit.pins.adc_in),
            circuit.pins.adc_feedback.eq(bench.pins.mic_feedback),
            circuit.pins.dac_out.eq(bench.pins.speaker_out),
            self.speaker.payload.eq(circuit.line_out),
            self.speaker.valid.eq(record.o),
        ]
        return m


@lru_cache(maxsize=2)
def _compile(design: Design) -> CompiledDesign:
    return CompiledDesign(_Wiring(design))


class HandsetBench:
    """`design` from power-up. `simulation` has the inputs `talk` and `button`, the output `ptt`,
    and `wired`, which joins the modem's output to its input."""

    def __init__(self, design: Design) -> None:
        self.simulation = _compile(design).start()

    def run(self, speech: ArrayLike, **inputs: int) -> NDArray[np.int64]:
        """The speaker's wire while the microphone's has `speech`; both 16-bit, at `RATE`."""
        simulation, words = self.simulation, np.asarray(speech).astype("<i2").view("<u2")
        for name, level in inputs.items():
            simulation.set(name, level)
        clocks = simulation.clock + _CLOCKS_A_SAMPLE * np.arange(len(words))
        simulation.send("mic", words, clocks=clocks)
        simulation.run(_CLOCKS_A_SAMPLE * len(words))
        return simulation.take("speaker")
