"""A design's core in compiled simulation, with no idle clocks."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gateware.core import Core
from gateware.design import Design
from gateware.ports import channels_of
from gateware.timing import CLOCK_HZ

from ..engine.compiled import CompiledDesign, SimulationError
from .heard import FrameCollector, HeardFrame
from .paced_core import PacedCore

__all__ = ["CoreSimulation", "Received"]

_CLOCKS_PER_ITEM = 2000  # far more than any sample or byte takes
_DRAIN_CLOCKS = 1024  # the longest reply takes two clocks for each of its 440 bytes
_LONGEST_WORK = 5  # seconds of a board's clock, beyond those that the audio lasts
_STEP = 0.01  # seconds
_FLUSH_BITS = 256  # of silence, to push the last bits through any receiver
_MARGIN = 0.05  # seconds of silence around what `encode` gives


class Received(NamedTuple):
    """What the link sent to the host, and the good frames that it heard, if it has frames."""

    host_bytes: bytes
    frames: list[HeardFrame]


@lru_cache(maxsize=16)
def _compile(design: Design) -> tuple[Core, CompiledDesign]:
    core = Core(design)
    # A radio port may be left open, but nothing goes on the line without the other kinds of pin.
    link_pins = core.link.pins.signature.members and not design.radio_port
    if link_pins or core.modem.pins.signature.members:
        raise ValueError(
            f"--link {core.design.link} with --modem {design.modem} works through pins of its own, "
            "which this command has nothing to connect to; choose another link or modem"
        )
    paced = PacedCore(core)
    return core, CompiledDesign(paced, probes=paced.probes)


class CoreSimulation:
    """The `Core` of `design`, from power-up. Audio is 16-bit samples, as frames by channels.

    `simulation` gives the ports by name. `samples` counts those sent, which is the core's time.
    `events` counts the framing's by name, as of the latest `received`.
    """

    def __init__(self, design: Design) -> None:
        self._start(*_compile(design))

    def _start(self, core: Core, compiled: CompiledDesign) -> None:
        self.core = core
        self.design = self.core.design
        self.sample_rate = self.core.sample_rate
        self.input_channels = len(channels_of(self.core.audio_in.payload))
        self.output_channels = len(channels_of(self.core.audio_out.payload))
        self.simulation = compiled.start()
        self.simulation.allow("audio_out", 0)
        self.samples = 0
        self._collector = FrameCollector(self.core, self.simulation)
        self.events = self._collector.events

    def __getitem__(self, port: str) -> int:
        return self.simulation.get(port)

    def step(
        self, *, audio: ArrayLike = (), host: bytes = b"", samples: int = 0
    ) -> NDArray[np.int16]:
        """Feed in `audio` and `host` bytes while taking `samples` of output, all side by side."""
        words = np.ascontiguousarray(audio, "<i2").reshape(-1).view(f"<u{2 * self.input_channels}")
        self.simulation.send("audio_in", words)
        self.simulation.send("from_host", host)
        self.simulation.allow("audio_out", samples)
        self._finish(items=len(words) + len(host) + samples + 1)
        self.samples += samples
        output = self.simulation.take("audio_out").astype(f"<u{2 * self.output_channels}")
        return output.view("<i2").reshape(-1, self.output_channels)

    def _finish(self, *, items: int) -> None:
        """Run until all that `step` asked for is done. Slow work does not count as a hang."""
        start, worked, limit = (
            self.simulation.clock,
            self["clocks_worked"],
            _CLOCKS_PER_ITEM * items,
        )
        while True:
            try:
                return self.simulation.finish("audio_in", "from_host", "audio_out", limit=limit)
            except SimulationError:
                work = self._work_since(worked, seconds=items / self.sample_rate)
                if self.simulation.clock - start - work >= limit:
                    raise

    def _work_since(self, worked: int, *, seconds: float) -> int:
        work = self["clocks_worked"] - worked
        if work > (seconds + _LONGEST_WORK) * CLOCK_HZ:
            raise SimulationError("the core works for longer than a board would have time to")
        return work

    def received(self) -> Received:
        """Remove and return what has been received."""
        frames = list(self._collector.frames()) if self.core.link.heard else []
        return Received(self.simulation.take("to_host").astype(np.uint8).tobytes(), frames)

    def drain(self) -> None:
        """Run, with time standing still, until work is done and no more comes for the host."""
        ports = ["to_host", "heard"] if self.core.link.heard else ["to_host"]
        worked = self["clocks_worked"]

        def progress() -> list[int]:
            return [self._work_since(worked, seconds=0), *map(self.simulation.queued, ports)]

        before = None
        while before != (before := progress()):
            self.simulation.run(_DRAIN_CLOCKS)

    def decode(self, blocks: Iterable[ArrayLike]) -> Iterator[Received]:
        """What each block of audio brings. An error from `blocks` is raised after the rest."""
        try:
            for block in blocks:
                self.step(audio=block)
                self.drain()
                yield self.received()
        except Exception:
            yield self.flush()
            raise
        yield self.flush()

    def flush(self) -> Received:
        """What a little silence brings, once the audio has ended."""
        silence = round(_FLUSH_BITS * self.sample_rate / self.core.modem.rx_baud)
        self.step(audio=np.zeros((silence, self.input_channels)))
        self.drain()
        return self.received()

    def encode(self, chunks: Iterable[bytes]) -> Iterator[NDArray[np.int16]]:
        """The audio for these host bytes, which arrive at the serial port's pace.

        The host pauses whenever the link asks, so nothing is lost at any length. The channel is
        taken to be clear.
        """
        assert self.design.serial_baud and self.design.key_limit
        self.simulation.set("force_duplex", 1)
        byte_samples = 10 * self.sample_rate / self.design.serial_baud
        step = round(_STEP * self.sample_rate)
        # Few enough at a time that they fit above the mark at which the link asks for a pause.
        burst = max(1, min(int(step / byte_samples), self.design.buffer // 8))

        def wait(port: str, level: int) -> Iterator[NDArray[np.int16]]:
            quiet = 0
            while self[port] != level:
                yield self.step(samples=step)
                quiet = 0 if self["ptt"] else quiet + 1
                if quiet * _STEP > 60:
                    raise SimulationError("the link holds data that it does not send")

        yield self.step(samples=round(_MARGIN * self.sample_rate))
        for chunk in chunks:
            for at in range(0, len(chunk), burst):
                yield from wait("congested", 0)
                host = chunk[at : at + burst]
                yield self.step(host=host, samples=round(len(host) * byte_samples))
            self.received()
        yield self.step(samples=step)
        yield from wait("idle", 1)
        self.received()
        yield self.step(samples=round(_MARGIN * self.sample_rate))
