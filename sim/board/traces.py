"""A receiver's inner signals over a span of audio, recorded from the simulated gateware."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from amaranth import Shape, Value
from numpy.typing import NDArray

from gateware.core import Core
from gateware.design import Design
from gateware.errors import UserError
from gateware.ports import Probe, channels_of, transfer
from gateware.timing import CLOCK_HZ

from ..engine.compiled import CompiledDesign
from .paced_core import PacedCore

__all__ = ["Scope", "Trace"]

# Clocks between samples while recording: enough that little waits in the receiver's buffers, so
# that the traces lag the input by what they would on a board.
_PACE = 48
_CLOCK_LIMIT = 2000  # for a sample
_LONGEST_WORK = 5 * round(CLOCK_HZ)  # clocks
LEAD_IN = 0.25  # of the span, before what triggers it


class Trace(NamedTuple):
    """A signal's values, and the second of audio in which each appeared."""

    times: NDArray[np.float64]
    values: NDArray[np.int64]
    shape: Shape

    def before(self, end: float) -> "Trace":
        """The part up to this second."""
        return Trace(self.times[self.times < end], self.values[self.times < end], self.shape)


class Scope:
    """The `Core` of `design`, with its input, its modem's probes and carrier detect brought out.

    So is each `byte` for the host, from a link that has no frames.
    """

    def __init__(self, design: Design) -> None:
        self.core = core = Core(design)
        channels = channels_of(core.audio_in.payload)
        self.channels = len(channels)
        names = ["input"] if self.channels == 1 else ["input I", "input Q"]
        taken = transfer(core.audio_in)
        self._clock_name = names[0]
        self._probes = {
            **{name: Probe(taken, channel) for name, channel in zip(names, channels, strict=True)},
            **core.modem.probes,
            "carrier": Probe(taken, core.carrier),
        }
        if not core.link.heard:
            self._probes["byte"] = Probe(transfer(core.to_host), core.to_host.payload)
        ports = {f"probe {name}": probe for name, probe in self._probes.items()}
        self._compiled = CompiledDesign(PacedCore(core), probes=ports)

    def record(
        self,
        blocks: Iterable[NDArray[np.int16]],
        *,
        start: float | None,
        duration: float,
        trigger: str = "carrier",
        extra: float = 0,
    ) -> dict[str, Trace]:
        """Each signal from `start` for `duration` and `extra` seconds, or until the audio ends.

        With no `start`, the span begins a little before the signal `trigger` first comes on; if it
        never does, the span is the end of the audio. The receiver hears all that comes before it.
        """
        kept: deque[dict[str, Trace]] = deque()
        now = 0.0
        for now, part in self._parts(blocks, hurry_until=start or 0):
            kept.append(part)
            times, values, _ = part[trigger]
            if start is None and values.any():
                start = max(0, times[values.argmax()] - LEAD_IN * duration)
            earliest = now - duration if start is None else start
            while len(kept) > 1 and kept[1]["carrier"].times[0] <= earliest:
                kept.popleft()
            if start is not None and now >= start + duration + extra:
                break
        if start is None:
            start = max(0, now - duration)
        if start >= now:
            raise UserError(f"the audio ends at {now:.3f} s, before the span that was asked for")

        traces = {}
        for name, (_, _, shape) in kept[0].items():
            times = np.concatenate([part[name].times for part in kept])
            values = np.concatenate([part[name].values for part in kept])
            inside = (start <= times) & (times < start + duration + extra)
            traces[name] = Trace(times[inside], values[inside], shape)
        return traces

    def _parts(
        self, blocks: Iterable[NDArray[np.int16]], *, hurry_until: float
    ) -> Iterator[tuple[float, dict[str, Trace]]]:
        """The time reached after each block, and what the probes gave during it."""
        simulation, rate, count = self._compiled.start(), self.core.sample_rate, 0
        simulation.allow("audio_out", 0)
        for block in filter(len, blocks):
            words = np.ascontiguousarray(block, "<i2").reshape(-1).view(f"<u{2 * self.channels}")
            pace = _PACE if count + 2 * len(words) >= hurry_until * rate else 0
            clocks = simulation.clock + pace * np.arange(1, len(words) + 1)
            simulation.send("audio_in", words, clocks=clocks)
            simulation.finish("audio_in", limit=_CLOCK_LIMIT * len(words) + _LONGEST_WORK)
            simulation.take("to_host")
            events = {name: simulation.events(f"probe {name}") for name in self._probes}
            arrivals = events[self._clock_name].clocks
            part = {
                name: Trace(
                    (count + np.searchsorted(arrivals, clocks, "right") - 1) / rate,
                    values,
                    Value.cast(self._probes[name].value).shape(),
                )
                for name, (clocks, values) in events.items()
            }
            count += len(words)
            yield count / rate, part
