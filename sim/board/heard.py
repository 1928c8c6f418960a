"""The frames that a simulated core hears, with what its framing and modem know of each."""

from collections import Counter, deque
from collections.abc import Iterator

from amaranth import Cat, Value

from gateware.core import Core
from gateware.framing.base import FRAMING_EVENTS, RECORD, Kind
from gateware.ports import Probe

from ..engine.compiled import Simulation

__all__: list[str] = []

# From a frame's start to the framing's `early`, which for IL2P follows the header.
_EARLY_BYTES = {Kind.HDLC: 9, Kind.FX25: 9, Kind.IL2P: 15, Kind.IL2P_CRC: 15}
_MOST_OVERHEAD = 350  # bytes of padding and parity that a short frame can have after it
_EARLIES_KEPT = 4096


class HeardFrame(bytes):
    """A frame that came out when the core had taken `end` samples, and began near `start`.

    `framing` and `corrected` are from the framing's record. The rest are the modem's readings, and
    zero where it takes none: each tone's peak in sample units, and the `offset` in Hz.
    """

    start = end = 0
    framing = Kind.HDLC
    corrected = mark_level = space_level = offset = 0


def frame_probes(core: Core, taken: Value) -> dict[str, Probe]:
    """What a `FrameCollector` reads, where `taken` counts the samples in."""
    if not (heard := core.link.heard):
        return {}
    probes, line = core.link.probes, core.modem.line
    early, ended = probes["early"].strobe, probes["record"].strobe
    return {
        "heard": heard,
        "events": probes["events"],
        "ends": Probe(ended, taken),
        "record": probes["record"],
        "offset": Probe(ended, line.offset),
        "earlies": Probe(early, taken),
        "levels": Probe(early, Cat(line.mark_level, line.space_level)),
    }


class FrameCollector:
    """Empties the `frame_probes` of `simulation`. `events` counts the framing's, by name."""

    def __init__(self, core: Core, simulation: Simulation) -> None:
        self._simulation = simulation
        self._byte_samples = 8 * core.sample_rate / core.modem.rx_baud
        self._partial = bytearray()
        self._earlies: deque[tuple[int, int]] = deque(maxlen=_EARLIES_KEPT)
        self.events: Counter[str] = Counter()

    def _take(self, *names: str) -> Iterator[tuple[int, ...]]:
        return zip(*(self._simulation.take(name).tolist() for name in names), strict=True)

    def frames(self) -> Iterator[HeardFrame]:
        for (bits,) in self._take("events"):
            pulses = FRAMING_EVENTS.from_bits(bits)
            self.events.update(str(name) for name, _ in FRAMING_EVENTS if pulses[name])
        self._earlies += ((at, levels) for at, levels in self._take("earlies", "levels"))
        facts = self._take("ends", "record", "offset")
        for (entry,) in self._take("heard"):
            self._partial.append(entry & 0xFF)
            if entry >> 8:
                yield self._described(HeardFrame(self._partial), *next(facts))
                self._partial.clear()

    def _described(self, frame: HeardFrame, end: int, bits: int, offset: int) -> HeardFrame:
        record = RECORD.from_bits(bits)
        frame.end, frame.offset = end, offset
        frame.framing, frame.corrected = Kind(record.kind), record.corrected
        start, lead = end - len(frame) * self._byte_samples, _EARLY_BYTES[frame.framing]
        # A lane that is lost inside the frame pulses `early` too late to be its start.
        for at, levels in reversed(self._earlies):
            length = (end - at) / self._byte_samples + lead
            if 0.97 * len(frame) - 1 <= length <= 1.3 * len(frame) + _MOST_OVERHEAD:
                start = at - lead * self._byte_samples
                frame.space_level, frame.mark_level = divmod(levels, 1 << 16)
                break
        frame.start = max(0, round(start))
        return frame
