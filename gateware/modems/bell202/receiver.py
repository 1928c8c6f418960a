"""The Bell 202 receiver: its parts joined, in gateware and as an integer model."""

from typing import NamedTuple

import numpy as np
from amaranth import Module, Mux, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from ...dsp.logarithm import eighth_octaves_model
from ...ports import CONFIDENCE, SAMPLE, Probe, line_bit, transfer
from .band import BandFilter
from .clock import READING, BitClock, ClockState, clock_range
from .confidence import PENDING, ConfidenceMeter, ConfidenceState
from .contrast import ToneContrast
from .correlator import ToneCorrelator, ticks_per_sample
from .detector import START, SequenceDetector, Survivor
from .lanes import LANES, TILTS, look_up
from .levels import LevelMeter
from .lock import LockDetector, LockState
from .tracker import ToneTracker, TrackerState
from .waveform import Waveform

__all__ = ["Bell202Receiver", "ModelBit"]

_DECISION_DELAY = 5  # bits; waiting longer changes no frame
_SETTLED_GEAR = 2
_BLOCK = 0.91  # of a bit, at most, between rounds: a lane takes one bit a round, and may run fast


class ModelBit(NamedTuple):
    """A bit from the integer model, and its lane's lock score."""

    level: int
    score: int


class SoftBit(NamedTuple):
    """A `ModelBit`, and its confidence."""

    level: int
    score: int
    confidence: int


class Bell202Receiver(wiring.Component):
    """Samples on `i` to line levels on `o`, from each of `lanes` guesses at the signal.

    `o` gives a `line_bit` for each bit time of each lane, signal or no signal, about 8 bits after
    the audio; lanes keep within 3 bits of each other, and lane 0 is the best on most signals.
    `i` takes a sample every 13 clocks on average, and never refuses one that comes 40 or more
    after the last. Stalling `o` for over a bit stalls `i`, and nothing is lost.

    `confidence` goes with the bit on `o`.
    `carrier` goes by the signal's structure, not its loudness. `mark_level` and `space_level` are
    the tones' amplitudes in units of `i`. `probes` shows lane 0. No input overflows anything.
    Raises ValueError for tones and rates that it cannot hear. docs/receiver.md explains it.
    """

    def __init__(
        self,
        *,
        sample_rate: float = 48_000,
        baud: float = 1200,
        mark: float = 1200,
        space: float = 2200,
    ) -> None:
        waveform = Waveform(sample_rate=sample_rate, baud=baud, mark=mark, space=space)
        self.lanes = len(LANES)
        self.band = BandFilter(waveform)
        samples_per_bit = self.band.rate / baud
        block, ticks = int(_BLOCK * samples_per_bit), ticks_per_sample(samples_per_bit)
        ticks_per_bit = samples_per_bit * ticks
        age_bits, edge_age = clock_range(ticks_per_bit)
        self.correlator = ToneCorrelator(
            waveform,
            self.band,
            tilts=TILTS,
            block=block,
            max_age=(2**age_bits + edge_age) / ticks_per_bit,
            tag=READING,
        )
        self.clock = BitClock(ticks_per_bit=ticks_per_bit, block_ticks=block * ticks)
        self.detector = SequenceDetector()
        self.contrast = ToneContrast()
        self.tracker = ToneTracker(waveform, ticks_per_bit=ticks_per_bit, moved_bits=age_bits)
        self.lock = LockDetector(memo=PENDING)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(line_bit(self.lanes))),
                "confidence": Out(CONFIDENCE),
                "carrier": Out(1),
                "mark_level": Out(16),
                "space_level": Out(16),
            }
        )
        self.probes = self._probes()

    def _probes(self) -> dict[str, Probe]:
        def of_bit(port: stream.Interface, tone: int) -> Value:
            tag = port.payload.tag
            return transfer(port) & (tag.lane == 0) & ~tag.edge & (tag.tone == tone)

        mixed, measured = self.correlator.bank.o, self.correlator.o
        decided = transfer(self.detector.o) & (self.detector.lane == 0)
        tones = {"mark": 1, "space": 0}
        return {
            "band filter": Probe(transfer(self.band.o), self.band.o.payload),
            **{
                f"mixer {name} {part}": Probe(of_bit(mixed, tone), value)
                for name, tone in tones.items()
                for part, value in zip("IQ", mixed.payload.sums, strict=True)
            },
            **{
                f"magnitude {name}": Probe(of_bit(measured, tone), measured.payload.magnitude)
                for name, tone in tones.items()
            },
            "error phase": Probe(decided, self.detector.o.payload.error),
            "error timing": Probe(decided, self.contrast.late),
            "score": Probe(decided, self.lock.score),
            "gear": Probe(decided, self.lock.gear),
            "bit": Probe(transfer(self.o) & (self.o.payload.lane == 0), self.o.payload.level),
        }

    def model(self, samples: ArrayLike, lane: int) -> list[ModelBit]:
        """What `lane` gives for `samples`, bit for bit."""
        return [ModelBit(bit.level, bit.score) for bit in self.soft_model(samples, lane)]

    def soft_model(self, samples: ArrayLike, lane: int) -> list[SoftBit]:
        """`model`, with each bit's confidence."""
        filtered, block = self.band.model(samples), self.correlator.bank.block
        clock, tracker, lock = ClockState(), TrackerState(), LockState()
        survivors: list[Survivor] = list(START)
        pending, bits = ConfidenceState(), []
        for blocks in range(len(filtered) // block):
            age = self.clock.model_age(clock, blocks)
            if age < 0:
                continue
            magnitudes, angles = self._model_readings(filtered, lane, (blocks + 1) * block - 1, age)
            space, mark, edge_space, edge_mark = map(eighth_octaves_model, magnitudes)
            advance, swing = self.tracker.model_outputs(tracker, lane)
            gear = lock.gear
            survivors, (recent, error, margin, disputes) = self.detector.model_search(
                survivors,
                list(zip(magnitudes[:2], angles[:2], strict=True)),
                lane=lane,
                advance=advance,
                swing=swing,
                settled=gear >= _SETTLED_GEAR,
            )
            late = clock.turned * self.contrast.model(
                mark=edge_mark, space=edge_space, recent=recent
            )
            moved = self.clock.model_steer(clock, late=late, turned=recent % 4 in (1, 2), gear=gear)
            self.tracker.model_step(tracker, recent=recent, error=error, gear=gear, moved=moved)
            self.lock.model(lock, lane=lane, recent=recent, error=error, mark=mark, space=space)
            confidence = ConfidenceMeter.model(
                pending,
                margin=eighth_octaves_model(margin),
                tone=lock.loudness,
                score=lock.score,
                disputes=disputes,
            )
            bits.append(SoftBit(recent >> _DECISION_DELAY & 1, lock.score, confidence))
        return bits

    def _model_readings(
        self, filtered: NDArray[np.int64], lane: int, newest: int, age: int
    ) -> tuple[list[int], list[int]]:
        magnitudes, angles = self.correlator.model(
            filtered,
            tilt=TILTS.index(LANES[lane].tilt),
            tone=[0, 1, 0, 1],
            newest=newest,
            age=np.repeat([age, age + self.clock.edge_age], 2),
        )
        return magnitudes.tolist(), angles.tolist()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.band = band = self.band
        m.submodules.correlator = correlator = self.correlator
        m.submodules.clock = clock = self.clock
        m.submodules.detector = detector = self.detector
        m.submodules.contrast = contrast = self.contrast
        m.submodules.tracker = tracker = self.tracker
        m.submodules.lock = lock = self.lock
        m.submodules.levels = levels = LevelMeter()
        m.submodules.meter = meter = ConfidenceMeter()
        wiring.connect(m, wiring.flipped(self.i), band.i)
        wiring.connect(m, band.o, correlator.i)

        asked, request = clock.request.payload, correlator.request.payload
        tilt = look_up((TILTS.index(lane.tilt) for lane in LANES), asked.reading.lane)
        m.d.comb += [
            clock.full.eq(correlator.full),
            correlator.release.eq(clock.release),
            request.tilt.eq(tilt),
            request.tone.eq(asked.reading.tone),
            request.age.eq(asked.age),
            request.tag.eq(asked.reading),
            correlator.request.valid.eq(clock.request.valid),
            clock.request.ready.eq(correlator.request.ready),
        ]

        # Edges too wait for the detector, so that nothing overtakes a decision.
        measured = correlator.o.payload
        m.d.comb += [
            correlator.o.ready.eq(detector.i.ready),
            detector.i.valid.eq(correlator.o.valid & ~measured.tag.edge),
            detector.i.payload.eq(measured),
            detector.advance.eq(tracker.advance),
            detector.swing.eq(tracker.swing),
            detector.settled.eq(lock.gear >= _SETTLED_GEAR),
            contrast.i.tag.eq(measured.tag),
            contrast.i.magnitude.eq(Mux(detector.o.valid, detector.margin, measured.magnitude)),
            contrast.step.eq(transfer(correlator.o)),
            levels.measure.eq(contrast.step),
            levels.tone.eq(measured.tag.tone),
            levels.magnitude.eq(measured.magnitude),
        ]

        # The clock is the slowest to act on a decision, so the rest step when it has.
        lane, decision, step = detector.lane, detector.o.payload, transfer(clock.steer)
        steer = clock.steer.payload
        for part in (tracker, lock):
            m.d.comb += [part.lane.eq(lane), part.decision.eq(decision), part.step.eq(step)]
        m.d.comb += [
            clock.steer.valid.eq(detector.o.valid & ~self.o.valid),
            detector.o.ready.eq(step),
            steer.lane.eq(lane),
            steer.late.eq(contrast.late),
            steer.turned.eq(decision.recent[0] != decision.recent[1]),
            steer.gear.eq(lock.gear),
            contrast.decision.eq(decision),
            contrast.clear.eq(step),
            tracker.gear.eq(lock.gear),
            tracker.moved.eq(clock.moved),
            lock.mark.eq(contrast.mark),
            lock.space.eq(contrast.space),
            lock.memo.eq(meter.following),
            meter.pending.eq(lock.recalled),
            meter.margin.eq(contrast.loudness),
            meter.tone.eq(Mux(decision.recent[0], contrast.mark, contrast.space)),
            meter.score.eq(lock.score),
            meter.disputes.eq(detector.disputes),
            levels.step.eq(step & (lane == 0)),
            levels.decided.eq(decision.recent[0]),
            self.carrier.eq(lock.carrier),
            self.mark_level.eq(levels.mark),
            self.space_level.eq(levels.space),
        ]
        with m.If(step):
            m.d.sync += [
                self.o.valid.eq(1),
                self.o.payload.lane.eq(lane),
                self.o.payload.level.eq(decision.recent[_DECISION_DELAY]),
                self.confidence.eq(meter.o),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
