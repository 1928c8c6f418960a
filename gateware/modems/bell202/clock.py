"""Clock recovery: when each lane's next bit lies, and the requests that fetch it."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...dsp.blockram import BlockRam
from ...dsp.fixed import times_constant
from ...ports import transfer
from .lanes import ERROR, GEAR, LANE, LANES, wrap

__all__ = ["READING", "BitClock", "ClockState", "clock_range"]

#: Which correlation: of a `lane`'s newest bit, or across the `edge` before the bit before that.
READING = data.StructLayout({"tone": 1, "edge": 1, "lane": LANE})

_FRACTION_BITS = 6  # of a tick, in a position
_DRIFT_BITS = 6  # more, in the drift
_BITS_PER_ERROR = 0.0217  # the timing error that one unit of contrast at an edge stands for
# By gear. An edge moves the clock by 1/2, 1/2, 1/4 or 1/8 of its error, and from gear 1 up it
# changes the rate by 1/32, 1/128 or 1/512 of it: near the gains of a least-squares line fit.
_NUDGE_SHIFTS = (2, 2, 1, 0)
_DRIFT_SHIFTS = (0, 4, 2, 0)


def clock_range(ticks_per_bit: float) -> tuple[int, int]:
    """The width of a lane's age in ticks, and how much older its edge is."""
    return ceil_log2(round(2 * ticks_per_bit)), round(1.5 * ticks_per_bit)


@dataclass
class ClockState:
    """For models: one lane of a `BitClock`."""

    position: int = 0
    drift: int = 0
    turned: bool = False


class BitClock(wiring.Component):
    """A second-order timing loop for each lane, and the schedule that shares one correlator.

    Each time that the correlator is `full`, with `block_ticks` more of the signal (under a bit),
    every lane whose next bit has arrived makes its `request`s, for space and then mark; then comes
    `release`. The edge is asked for first, and only if the lane's tone has just `turned`.

    The lane then waits for its `steer`, which says how `late` that edge was, and is taken within
    4 clocks. As it is taken, `moved` gives the ticks from that bit to the lane's next. A loop
    follows a baud error of 6 %. Past that its counters wrap, which slips a bit and does no harm.
    `idle` is high when no block waits and every bit has been steered.
    """

    def __init__(self, *, ticks_per_bit: float, block_ticks: int) -> None:
        self._block_ticks = block_ticks
        self._age_bits, self.edge_age = clock_range(ticks_per_bit)
        self._period = round(ticks_per_bit * 2**_FRACTION_BITS)
        self._gain = round(self._period * _BITS_PER_ERROR / 8)
        self._drift_bits = ceil_log2(self._period // 16) + 1 + _DRIFT_BITS
        request = data.StructLayout({"reading": READING, "age": self._age_bits + 1})
        steer = data.StructLayout({"lane": LANE, "late": ERROR, "turned": 1, "gear": GEAR})
        super().__init__(
            {
                "full": In(1),
                "release": Out(1),
                "request": Out(stream.Signature(request)),
                "steer": In(stream.Signature(steer)),
                "moved": Out(self._age_bits),
                "idle": Out(1),
            }
        )

    def model_age(self, state: ClockState, blocks: int) -> int:
        """The age of a lane's next bit after `blocks` releases; negative until it has arrived."""
        now = blocks * self._block_ticks
        return wrap(now - (state.position >> _FRACTION_BITS), self._age_bits + 1)

    def model_steer(self, state: ClockState, *, late: int, turned: bool, gear: int) -> int:
        """Take a `steer`, and return `moved`."""
        error, before = late * self._gain, state.position >> _FRACTION_BITS
        state.position += self._period + (state.drift >> _DRIFT_BITS)
        state.position -= error << _NUDGE_SHIFTS[gear]
        drift = state.drift - (error << _DRIFT_SHIFTS[gear])
        state.drift, state.turned = wrap(drift, self._drift_bits) if gear else 0, turned
        return (state.position >> _FRACTION_BITS) - before

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        now, age = Signal(self._age_bits + 1), Signal(self._age_bits)
        steer, reading = self.steer.payload, self.request.payload.reading
        # A lane's drift and its place are wanted in different clocks, so each is a word of one RAM.
        place = data.StructLayout({"position": len(now) + _FRACTION_BITS, "turned": 1})
        m.submodules.states = states = BlockRam(max(place.size, self._drift_bits), 2 * len(LANES))
        old, old_drift = place(states.read_data[: place.size]), states.read_data[: self._drift_bits]
        new, new_drift = Signal(place), Signal(self._drift_bits)
        reads_drift, stores_drift, store = Signal(), Signal(), Signal()
        m.d.comb += [
            states.read_address.eq(
                Cat(reads_drift, Mux(self.steer.valid, steer.lane, reading.lane))
            ),
            states.write_address.eq(Cat(stores_drift, steer.lane)),
            states.write_data.eq(Mux(stores_drift, new_drift, new)),
            states.write.eq(stores_drift | store),
        ]

        def shifted(value: Value, shifts: tuple[int, ...]) -> Value:
            chosen = value.shift_left(shifts[0])
            for gear, shift in enumerate(shifts[1:], 1):
                chosen = Mux(steer.gear == gear, value.shift_left(shift), chosen)
            return chosen

        error = Signal(signed(ERROR.width + self._gain.bit_length()))
        step = Signal(self._age_bits + _FRACTION_BITS)
        drift = old_drift[_DRIFT_BITS:].as_signed()
        m.d.sync += [
            error.eq(times_constant(steer.late, self._gain)),
            step.eq(self._period + drift - shifted(error, _NUDGE_SHIFTS)),
            self.moved.eq(old.position[:_FRACTION_BITS] + step >> _FRACTION_BITS),
        ]
        m.d.comb += [
            new.position.eq(old.position + step),
            new_drift.eq(Mux(steer.gear, old_drift - shifted(error, _DRIFT_SHIFTS), 0)),
            new.turned.eq(steer.turned),
            self.request.payload.age.eq(age + Mux(reading.edge, self.edge_age, 0)),
        ]

        waiting = Signal(len(LANES))
        asking = self.request.valid << reading.lane
        m.d.sync += waiting.eq((waiting | asking) & ~(store << steer.lane))
        visited = Signal()
        with m.FSM():
            with m.State("choose"):
                m.d.comb += self.idle.eq(~self.full & ~waiting.any())
                with m.If(self.steer.valid):
                    m.d.comb += reads_drift.eq(1)
                    m.next = "filter"
                with m.Elif(self.full & ~self.request.valid & ~waiting.bit_select(reading.lane, 1)):
                    m.next = "visit"
            with m.State("visit"):
                elapsed = (now - old.position[_FRACTION_BITS:])[: len(now)]
                m.d.comb += visited.eq(elapsed[-1])
                m.d.sync += [
                    age.eq(elapsed),
                    reading.edge.eq(old.turned),
                    self.request.valid.eq(~elapsed[-1]),
                ]
                m.next = "choose"
            with m.State("filter"):
                m.d.comb += stores_drift.eq(1)
                m.next = "move"
            with m.State("move"):
                m.d.comb += store.eq(1)
                m.next = "answer"
            with m.State("answer"):
                m.d.comb += self.steer.ready.eq(1)
                m.next = "choose"

        with m.If(transfer(self.request)):
            m.d.sync += Cat(reading.tone, reading.edge).eq(
                Cat(~reading.tone, reading.edge & ~reading.tone)
            )
            with m.If(reading.tone & ~reading.edge):
                m.d.comb += visited.eq(1)
                m.d.sync += self.request.valid.eq(0)
        m.d.comb += self.release.eq(visited & (reading.lane == LANE[-1]))
        with m.If(self.release):
            m.d.sync += [reading.lane.eq(0), now.eq(now + self._block_ticks)]
        with m.Elif(visited):
            m.d.sync += reading.lane.eq(reading.lane + 1)
        return m
