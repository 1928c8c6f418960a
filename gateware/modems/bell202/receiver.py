"""The Bell 202 receiver: its parts joined, in gateware and as an integer model."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike

from ...dsp.blanker import ClickBlanker
from ...dsp.fixed import at_least, times_constant
from ...dsp.notch import WhistleNotch
from ...dsp.polar import ANGLE_BITS
from ...dsp.streams import join
from ...ports import CONFIDENCE, SAMPLE, Probe, line_bit, transfer
from .band import BandFilter
from .clock import READING, BitClock, clock_range
from .confidence import DECISION_DELAY, PENDING, ConfidenceMeter
from .contrast import ToneContrast
from .correlator import ToneCorrelator, ticks_per_sample
from .detector import SequenceDetector
from .lanes import SETTLED_GEAR, TOP_SCORE, lanes_for, look_up
from .levels import LevelMeter
from .lock import LockDetector
from .model import model_lanes
from .tracker import ToneTracker
from .waveform import Waveform

__all__ = ["Bell202Receiver", "ModelBit"]

_BLOCK = 0.91  # of a bit, at most, between rounds: a lane takes one bit a round, and may run fast
_WIDENING = (
    1 / 8
)  # of the baud: it keeps more of a bit out of its neighbours, and adds little noise
_NOTCH_WIDTH = 1 / 64  # of the baud: narrower is slow to find a tone, and wider harms the signal
_NOTCH_PATIENCE = 40  # bits: long enough that carrier detect finds even a weak preamble first
_SCALE_BITS = 5  # in the factor that turns a lane's detuning into Hz


class ModelBit(NamedTuple):
    """A bit from the integer model, and its lane's lock score."""

    level: int
    score: int


class Bell202Receiver(wiring.Component):
    """Samples on `i` to line levels on `o`, from each of `lanes` guesses at the signal.

    `o` gives a `line_bit` for each bit time of each lane, signal or no signal, about 8 bits after
    the audio; lanes keep within 3 bits of each other, and lane 0 is the best on most signals.
    `i` takes a sample every 13 clocks on average, and never refuses one that comes 40 or more
    after the last. Stalling `o` for over a bit stalls `i`, and nothing is lost.

    `confidence` goes with the bit on `o`. `carrier` goes by the signal's structure, not its
    loudness. `mark_level` and `space_level` are the tones' amplitudes in units of `i`, and `offset`
    is how many Hz too high the latest signal was. `probes` shows lane 0.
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
        self._baud, self.guesses = baud, lanes_for(waveform)
        self.lanes = len(self.guesses)
        self.band = BandFilter(waveform)
        self.notch = WhistleNotch(
            sample_rate=self.band.rate, width=_NOTCH_WIDTH * baud, patience=_NOTCH_PATIENCE / baud
        )
        self.blanker = ClickBlanker()
        responses = sorted({(lane.tilt, lane.offset) for lane in self.guesses})
        #: Which of the correlator's responses each lane uses.
        self.responses = [responses.index((lane.tilt, lane.offset)) for lane in self.guesses]
        samples_per_bit = self.band.rate / baud
        block, ticks = int(_BLOCK * samples_per_bit), ticks_per_sample(samples_per_bit)
        ticks_per_bit = samples_per_bit * ticks
        age_bits, edge_age = clock_range(ticks_per_bit)
        self.correlator = ToneCorrelator(
            waveform,
            self.band,
            tilts=[tilt for tilt, _ in responses],
            offsets=[offset * baud for _, offset in responses],
            widening=_WIDENING * baud,
            block=block,
            max_age=(2**age_bits + edge_age) / ticks_per_bit,
            tag=READING,
        )
        self.clock = BitClock(ticks_per_bit=ticks_per_bit, block_ticks=block * ticks)
        self.detector = SequenceDetector(self.guesses)
        self.contrast = ToneContrast()
        self.tracker = ToneTracker(
            waveform, ticks_per_bit=ticks_per_bit, moved_bits=age_bits, lanes=self.guesses
        )
        self.lock = LockDetector(self.guesses, memo=PENDING)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(line_bit(self.lanes))),
                "confidence": Out(CONFIDENCE),
                "carrier": Out(1),
                "mark_level": Out(16),
                "space_level": Out(16),
                "offset": Out(signed(16)),
            }
        )
        self.probes = self._probes()

    def _probes(self) -> dict[str, Probe]:
        def of_bit(port: stream.Interface, tone: int) -> Value:
            tag = READING(Value.cast(port.payload.tag)[: READING.size])
            return transfer(port) & (tag.lane == 0) & ~tag.edge & (tag.tone == tone)

        mixed, measured = self.correlator.bank.o, self.correlator.o
        decided = transfer(self.detector.o) & (self.detector.lane == 0)
        tones = {"mark": 1, "space": 0}
        return {
            "band filter": Probe(transfer(self.band.o), self.band.o.payload),
            "cleaned": Probe(transfer(self.blanker.o), self.blanker.o.payload),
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
        return [ModelBit(bit.level, bit.score) for bit in model_lanes(self, samples)[lane]]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.correlator = correlator = self.correlator
        m.submodules.clock = clock = self.clock
        m.submodules.detector = detector = self.detector
        m.submodules.contrast = contrast = self.contrast
        m.submodules.tracker = tracker = self.tracker
        m.submodules.lock = lock = self.lock
        m.submodules.levels = levels = LevelMeter()
        m.submodules.meter = meter = ConfidenceMeter()
        self._clean(m)

        asked, request = clock.request.payload, correlator.request.payload
        m.d.comb += [
            clock.full.eq(correlator.full),
            correlator.release.eq(clock.release),
            request.tilt.eq(look_up(self.responses, asked.reading.lane)),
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
            detector.settled.eq(lock.gear >= SETTLED_GEAR),
            contrast.i.tag.eq(measured.tag),
            contrast.i.magnitude.eq(Mux(detector.o.valid, detector.margin, measured.magnitude)),
            contrast.step.eq(transfer(correlator.o)),
            levels.measure.eq(contrast.step),
            levels.tone.eq(measured.tag.tone),
            levels.magnitude.eq(measured.magnitude),
        ]

        with m.If(transfer(correlator.o)):
            m.d.sync += meter.blanked.eq(correlator.flagged)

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
                self.o.payload.level.eq(decision.recent[DECISION_DELAY]),
                self.confidence.eq(meter.o),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        self._measure_offset(m)
        return m

    def _clean(self, m: Module) -> None:
        """From `i` to the correlator, less hum, a whistle and clicks."""
        m.submodules.band = band = self.band
        m.submodules.notch = notch = self.notch
        m.submodules.blanker = blanker = self.blanker
        wiring.connect(m, wiring.flipped(self.i), band.i)
        wiring.connect(m, band.o, notch.i)
        wiring.connect(m, notch.o, blanker.i)
        join(m, blanker.o, self.correlator.i, Cat(blanker.blanked, blanker.o.payload[1:]))
        # The lanes catch up before they answer, so that the pace of the samples changes nothing.
        m.d.comb += [
            notch.answered.eq(self.clock.idle & ~blanker.o.valid),
            notch.allowed.eq(self.lock.quiet),
        ]

    def _measure_offset(self, m: Module) -> None:
        """Keep the detuning of any lane that is sure of its signal, in Hz."""
        tracker, lock = self.tracker, self.lock
        shift = _SCALE_BITS - int(self._baud).bit_length() + ANGLE_BITS
        factor = round(self._baud * 2.0 ** (shift - ANGLE_BITS))
        coherent = look_up((lane.coherent for lane in self.guesses), lock.lane)
        sure = coherent & (lock.gear >= SETTLED_GEAR) & at_least(lock.score, TOP_SCORE)
        hertz = Signal(range(-int(self._baud) // 2, int(self._baud) // 2))
        with m.If(lock.step & sure & tracker.nearest):
            m.d.sync += hertz.eq(times_constant(tracker.detuning, factor).shift_right(shift))
        m.d.comb += self.offset.eq(hertz)
