"""The coded framings alone in compiled simulation: channel bits in and out, with no modem."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike

from gateware.design import Design
from gateware.dsp.streams import join
from gateware.framing.base import FRAMING_EVENTS, RECORD, Kind
from gateware.framing.coded.framing import CodedFraming, Effort
from gateware.modems.base import Il2pLine, Modem
from gateware.ports import CONFIDENCE, FRAME_BYTE, Probe, transfer

from ..engine.compiled import CompiledDesign, Simulation, SimulationError

__all__: list[str] = []

_STEP, _MOST_STEPS = 20_000, 20_000


class Setup(NamedTuple):
    """What a framing is built for."""

    design: Design = Design()
    lanes: int = 1
    effort: Effort | None = None
    il2p: tuple[Il2pLine, ...] = Modem.il2p


class Heard(NamedTuple):
    """The frames, the kind and the bytes corrected of each, and the events.

    `clocks` is how long it took, and `late` counts the bits that were not taken in their time.
    """

    frames: list[bytes]
    records: list[tuple[Kind, int]]
    events: Counter[str]
    clocks: int
    late: int


class _Bench(wiring.Component):
    """Carries a bit's confidence in its payload, and keys for as long as a frame waits.

    A bit is due every `pace` clocks; or, if that is 0, whenever the last has been dealt with.
    """

    def __init__(self, setup: Setup) -> None:
        modem = Modem(baud=1200, sample_rate=48_000, lanes=setup.lanes)
        modem.il2p, modem._MustUse__silence = setup.il2p, True
        self.framing = CodedFraming(setup.design, modem, tuple(Kind), setup.effort)
        members = self.framing.signature.members
        super().__init__(
            {
                "rx": In(stream.Signature(8)),
                "tx": Out(stream.Signature(1)),
                "i": In(stream.Signature(FRAME_BYTE)),
                "o": Out(stream.Signature(FRAME_BYTE)),
                "pace": In(16),
                "late": Out(32),
                "busy": Out(1),
                **{name: members[name] for name in ("sends", "il2p_line")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.framing = framing = self.framing
        self._pace(m, framing.line.rx)
        join(m, framing.line.tx, self.tx)
        join(m, self.i, framing.i)
        join(m, framing.o, self.o)
        m.d.sync += framing.key.eq(framing.pending | (framing.key & framing.in_frame))
        m.d.comb += [
            framing.line.confidence.eq(self.rx.payload),
            framing.sends.eq(self.sends),
            framing.il2p_line.eq(self.il2p_line),
            framing.send.eq(1),
            self.busy.eq(Cat(framing.working, framing.holding, framing.busy).any()),
        ]
        return m

    def _pace(self, m: Module, sink: stream.Interface) -> None:
        wait, due = Signal.like(self.pace), Signal()
        with m.If(transfer(sink)):
            m.d.sync += due.eq(0)
        with m.If(self.pace == 0):
            m.d.sync += due.eq(~transfer(sink) & (due | ~self.framing.working))
        with m.Elif(wait):
            m.d.sync += wait.eq(wait - 1)
        with m.Elif(self.rx.valid):
            m.d.sync += [wait.eq(self.pace - 1), due.eq(1), self.late.eq(self.late + due)]
        with m.If(due):
            join(m, self.rx, sink, self.rx.payload[CONFIDENCE.width :])


@lru_cache(maxsize=8)
def _compile(setup: Setup) -> CompiledDesign:
    bench = _Bench(setup)
    framing, events = bench.framing, bench.framing.events.as_value()
    probes = {
        "records": Probe(transfer(framing.o) & framing.o.payload.last, framing.record.as_value()),
        "events": Probe(events.any(), events),
    }
    return CompiledDesign(bench, probes=probes)


def _settle(simulation: Simulation, source: str) -> int:
    """Run until all is done, and return the clock in which it was."""
    simulation.watch("busy")
    for _ in range(_MOST_STEPS):
        simulation.run(_STEP)
        changes = simulation.events("busy")
        if len(changes.clocks):
            last = int(changes.clocks[-1])
        elif not simulation.queued(source) and not simulation.get("busy"):
            return last
    raise SimulationError("the framing never finishes")


def _events(simulation: Simulation) -> Counter[str]:
    pulses = map(FRAMING_EVENTS.from_bits, simulation.take("events").tolist())
    return Counter(name for each in pulses for name, _ in FRAMING_EVENTS if each[name])


def hear(
    setup: Setup, levels: ArrayLike, confidence: ArrayLike = 7, *, sends: Kind, pace: int = 0
) -> Heard:
    """What a framing that `sends` so makes of `levels`, which has a row for each lane.

    With a `pace` they come that many clocks apart, whether or not it keeps up.
    """
    rows = np.atleast_2d(np.asarray(levels, np.int64))
    words = (2 * np.arange(len(rows))[:, None] + rows << CONFIDENCE.width) + confidence
    return hear_words(setup, words.T.reshape(-1), sends=sends, pace=pace)


def hear_words(setup: Setup, words: ArrayLike, *, sends: Kind, pace: int = 0) -> Heard:
    """The same, from `line_bit`s in the order that they came, each above its confidence."""
    simulation = _compile(setup).start()
    simulation.set("sends", sends)
    simulation.set("pace", pace)
    simulation.send("rx", words)
    clocks = _settle(simulation, "rx")
    entries = simulation.take("o")
    frames = np.split(entries.astype(np.uint8), np.flatnonzero(entries >> 8) + 1)[:-1]
    records = map(RECORD.from_bits, simulation.take("records").tolist())
    return Heard(
        [frame.tobytes() for frame in frames],
        [(Kind(record.kind), record.corrected) for record in records],
        _events(simulation),
        clocks,
        simulation.get("late"),
    )


class Sent(NamedTuple):
    """The levels sent, the events, and the clocks before the first level."""

    levels: list[int]
    events: Counter[str]
    clocks: int


def send(setup: Setup, frame: bytes, *, sends: Kind, il2p_line: int = 0) -> Sent:
    """One transmission of `frame`."""
    simulation = _compile(setup).start()
    simulation.set("sends", sends)
    simulation.set("il2p_line", il2p_line)
    entries: Sequence[int] = [*frame[:-1], frame[-1] | 1 << 8]
    simulation.send("i", entries)
    _settle(simulation, "i")
    sent = simulation.events("tx")
    return Sent(sent.values.tolist(), _events(simulation), int(sent.clocks[:1].sum()))
