"""The core of a voice link in compiled simulation, with files in the place of a handset."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gateware.core import Core
from gateware.design import Design
from gateware.drivers.talk_switch import STEADY_SECONDS
from gateware.ports import Probe, channels_of, transfer

from ..engine.compiled import CompiledDesign

__all__ = ["VoiceSimulation"]

_CLOCKS_PER_SAMPLE = 1000  # far more than any takes
_PAUSE = 2 * STEADY_SECONDS

_Samples = NDArray[np.int16]


@lru_cache(maxsize=4)
def _compile(design: Design) -> tuple[Core, CompiledDesign]:
    core = Core(design)
    heard, line = transfer(core.audio_in), core.link.line
    probes = {
        "speaker": Probe(heard, core.speech.speaker),
        "carrier_heard": Probe(heard, core.carrier),
        "bits_sent": Probe(transfer(line.tx), line.tx.payload),
        "bits_heard": Probe(transfer(line.rx), line.rx.payload.level),
    }
    return core, CompiledDesign(core, probes=probes)


class VoiceSimulation:
    """The `Core` of `design`, from power-up. Speech and the modem's signal are both 16-bit samples
    at `sample_rate`, as frames by channels.

    `bits` are the CVSD bits of the latest block, and `carrier_seconds` counts the time with one.
    """

    def __init__(self, design: Design) -> None:
        self.core, compiled = _compile(design)
        self.sample_rate = self.core.sample_rate
        self.input_channels = len(channels_of(self.core.audio_in.payload))
        self.output_channels = len(channels_of(self.core.audio_out.payload))
        self.simulation = compiled.start()
        self.simulation.allow("audio_out", 0)
        self.bits = np.zeros(0, np.int64)
        self.carrier_seconds = 0.0

    def speak(self, speech: ArrayLike, *, talk: bool = True) -> _Samples:
        """What is sent while the microphone gives `speech`, with the pin at `talk`."""
        samples, simulation = np.ravel(speech), self.simulation
        simulation.set("pins.talk", talk)
        simulation.send("speech.microphone", samples.astype("<i2").view("<u2"))
        simulation.allow("audio_out", len(samples))
        simulation.finish("audio_out", limit=_CLOCKS_PER_SAMPLE * (len(samples) + 1))
        self.bits = simulation.take("bits_sent")
        words = simulation.take("audio_out").astype(f"<u{2 * self.output_channels}")
        return words.view("<i2").reshape(-1, self.output_channels)

    def hear(self, audio: ArrayLike) -> _Samples:
        """What the speaker gives while the modem takes `audio`."""
        simulation = self.simulation
        words = np.ascontiguousarray(audio, "<i2").reshape(-1).view(f"<u{2 * self.input_channels}")
        simulation.send("audio_in", words)
        simulation.finish("audio_in", limit=_CLOCKS_PER_SAMPLE * (len(words) + 1))
        self.bits = simulation.take("bits_heard")
        self.carrier_seconds += simulation.take("carrier_heard").sum() / self.sample_rate
        return simulation.take("speaker").astype(np.int16)[:, None]

    def encode(self, blocks: Iterable[ArrayLike]) -> Iterator[_Samples]:
        """One transmission of all this speech. ValueError if the watchdog cuts it short."""
        pause = np.zeros(round(_PAUSE * self.sample_rate))
        yield self.speak(pause, talk=False)
        yield self.speak(pause)
        for block in blocks:
            yield self.speak(block)
            if not self.simulation.get("ptt"):
                raise ValueError(
                    f"The watchdog ends a transmission after {self.core.link.key_limit:g} s; "
                    "give a longer --key-limit, or shorter audio"
                )
        yield self.speak(pause[: len(pause) // 2])
        yield self.speak(pause, talk=False)
