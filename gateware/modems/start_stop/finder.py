"""Where characters start, and how much each bit looks like FSK."""

from enum import Enum

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.shift_add import ShiftAddEngine
from ...dsp.shift_add_program import Line, Program, Sum
from ...ports import FULL_SCALE, SAMPLE, transfer

__all__ = ["VERDICT", "CharacterFinder"]

#: If a bit had its middle here: its `level`; whether it would be a `start` bit; and its `merit`,
#: about twice the log of the odds that it is signal and not noise. `broken` says that there is
#: no signal here, or that one has just ended or is about to begin.
VERDICT = data.StructLayout({"level": 1, "start": 1, "broken": 1, "merit": signed(6)})

# Before any points. A demodulator that gives no bonus also has a rougher strength.
_LOWEST_MERIT, _LOWEST_WITHOUT_BONUS = -14, -12


class _Use(Enum):
    """What is made of a sum. The first three ask whether it is below zero."""

    POINTS = 0
    START = 1
    BREAK = 2
    BONUS = 3
    STRENGTH = 4
    NEWEST_STRENGTH = 5
    LEVEL = 6


_TAG = data.StructLayout({"use": _Use, "points": 3})


class _Tests(Program):
    """Sums that compare one moment with others, so that none depends on loudness.

    Times are in bits after the moment that is judged.
    """

    def __init__(self, *, per_bit: float, bits: int, bonus: bool, twist: bool) -> None:
        super().__init__()
        self._per_bit, self._stop = per_bit, bits - 1
        self._lag = round(per_bit / 2)
        self._strength, self._soft = (self.take(peak=FULL_SCALE) for _ in range(2))
        if bonus:
            self._give(_Use.BONUS, self._at(self.take(peak=FULL_SCALE), 0))
        self._size = self.keep(abs(self._soft[0]))
        self._bias = self._find_bias() if twist else Sum()
        self._find_start()
        self._find_breaks()
        self._weigh_merit()
        self._give(_Use.LEVEL, self._at(self._soft, 0) - self._bias)

    def _at(self, line: Line, time: float) -> Sum:
        return line[self._lag + round((self._stop - time) * self._per_bit)]

    def _give(self, use: _Use, total: Sum, points: int = 0) -> None:
        self.emit(total, tag=_TAG.const({"use": use, "points": points}).as_bits())

    def _find_bias(self) -> Sum:
        """Where the soft level lies between a mark and a space, on a line that favours one.

        The stronger tone spills into its neighbours' bits. Each change of tone shows by how much
        it is stronger, and the mean is over 16 bits around the moment that is judged.
        """
        bit = round(self._per_bit)
        rise = self.keep((self._strength[0] - self._strength[bit]) / 2)[0]
        line = self.keep((rise.times_sign(self._soft[0]) - rise.times_sign(self._soft[bit])) / 2)
        for spacing in (self._per_bit / 4, self._per_bit, 4 * self._per_bit):
            line = self.keep(sum((line[round(n * spacing)] for n in range(4)), Sum()) / 4)
        return line[0]

    def _find_start(self) -> None:
        soft, at = self._soft, self._at
        # How well a whole character fits, `lag` readings ahead: all its edges set the timing.
        ages = [round(bit * self._per_bit) for bit in range(self._stop + 2)]
        total = sum((self._size[age] for age in ages[1:-2]), soft[0])
        fit = self.keep((total - soft[ages[-2]] + soft[ages[-1]]) / 16)
        late = round(0.3 * self._per_bit)
        self._give(_Use.START, -at(soft, -1))
        self._give(_Use.START, at(soft, 0) - self._bias + at(self._strength, 0) / 4)
        # The fit has stopped rising, and is at a peak rather than in a trough.
        self._give(_Use.START, fit[self._lag - late] - fit[self._lag + late - 2])
        self._give(_Use.START, fit[0] - fit[self._lag])

    def _find_breaks(self) -> None:
        def strength(*times: float) -> Sum:
            return sum((self._at(self._strength, time) for time in times), Sum())

        # A step of three to one, which is more than a line's twist makes.
        self._give(_Use.BREAK, strength(0, 1) * 0.75 - strength(-2, -3) / 4)
        self._give(_Use.BREAK, strength(0, -1) * 0.75 - strength(2, 3) / 4)
        self._give(_Use.STRENGTH, strength(0, -0.5) / 2)
        self._give(_Use.NEWEST_STRENGTH, (self._strength[0] + self._strength[self._lag]) / 2)

    def _weigh_merit(self) -> None:
        """The points are log-likelihood ratios, fitted to FSK against noise and speech."""
        soft, at = self._soft, self._at
        now, between, before = (at(self._strength, time) for time in (0, -0.5, -1))
        mean = self.keep((now + before) / 2)[0]
        step = self.keep(abs(self.keep((now - before) / 2)[0]))[0]
        bend = abs(self.keep((mean - between) / 2)[0])
        agreement = self.keep(at(soft, 0).times_sign(at(soft, -1)))[0]
        size = at(self._size, 0)
        for points, total in (
            # One tone stands out.
            (2, now / 4 - size),
            (3, now / 2 - size),
            (1, now * 0.625 - size),
            # The strength is as it was a bit ago,
            (4, step - mean / 4),
            (3, step - mean / 8),
            (1, step - mean / 16),
            # or the tone has changed too, since a line may favour one.
            (3, step.times_sign(agreement) + mean / 8),
            # The strength is smooth in between.
            (3, bend - mean / 8),
            (1, bend - mean / 16),
        ):
            self._give(_Use.POINTS, total, points)


class CharacterFinder(wiring.Component):
    """Readings on `i`, `per_bit` to a bit, to a `VERDICT` for each on `o`, half a bit less than
    a character of `bits` bits later.

    A reading is two words: the signal's strength, and a soft level of up to that size, positive
    for mark. With `bonus` a third word is added to the merit. A strength below four fifths of
    `threshold` is no signal. `loud` does not lag: it rises at `threshold` and falls at that level.
    With `twist`, levels are judged against a threshold that follows the tones' relative strength.
    """

    def __init__(
        self, *, per_bit: float, bits: int, threshold: int, bonus: bool = False, twist: bool = False
    ) -> None:
        if not 8 <= per_bit <= 24:
            raise ValueError(f"Readings a bit must be from 8 to 24, not {per_bit!r}")
        self._on, self._off, self._bonus = threshold, round(0.8 * threshold), bonus
        self.engine = ShiftAddEngine(
            _Tests(per_bit=per_bit, bits=bits, bonus=bonus, twist=twist), tag=_TAG
        )
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(VERDICT)),
                "loud": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.engine = engine = self.engine
        wiring.connect(m, wiring.flipped(self.i), engine.i)
        value, tag = engine.o.payload.value, engine.o.payload.tag
        start, broken = Signal(init=1), Signal()
        merit = Signal(signed(6), init=_LOWEST_MERIT if self._bonus else _LOWEST_WITHOUT_BONUS)
        negative, strong = value[-1], value[:15] >= self._off
        m.d.comb += [
            self.o.payload.eq(Cat(~negative, start, broken, merit)),
            self.o.valid.eq(engine.o.valid & (tag.use == _Use.LEVEL)),
            engine.o.ready.eq(self.o.ready | ~self.o.valid),
        ]
        with m.If(transfer(engine.o)), m.Switch(tag.use):
            with m.Case(_Use.POINTS):
                with m.If(negative):
                    m.d.sync += merit.eq(merit + tag.points)
            with m.Case(_Use.START):
                m.d.sync += start.eq(start & negative)
            with m.Case(_Use.BREAK):
                m.d.sync += broken.eq(broken | negative)
            with m.Case(_Use.STRENGTH):
                m.d.sync += broken.eq(broken | ~strong)
            with m.Case(_Use.NEWEST_STRENGTH):
                m.d.sync += self.loud.eq(Mux(self.loud, strong, value[:15] >= self._on))
            with m.Case(_Use.LEVEL):
                m.d.sync += [signal.eq(signal.init) for signal in (start, broken, merit)]
            if self._bonus:
                with m.Case(_Use.BONUS):
                    m.d.sync += merit.eq(merit + value)
        return m
