"""All that the FSK receiver does once a symbol, as a program for a `MacEngine`."""

from ...dsp.mac_program import ONE, MacProgram, Products

__all__: list[str] = []

#: `adjust` counts this many to a symbol.
ADJUST_SCALE = 16

_LEAST = 1 / ONE
_SYMBOL = 1 / 64  # counts of symbols stop at 256

# The search: how long it lasts, and how much of each error it takes out.
_SEARCH_SYMBOLS = 6
_SEARCH = _SEARCH_SYMBOLS * _SYMBOL
_SEARCH_GAIN, _SEARCH_BOOST, _SEARCH_TIMING = 0.09, 0.5, 0.11
_FAINT, _SMALL, _LOUD = 0.2, 0.6, 3
_LAST_MEAN_PACE = 1 / 16

# Tracking loops take out the share `pace` of each error, which falls as 1 / symbols.
_FIRST_PACE, _LAST_PACE = 0.2, 0.004
_DOUBTFUL_PACE = 0.045  # the least with no evidence; the limit is gone once it is `_SURE`
_GAIN_SHARE = 0.3
_FASTEST_PHASE = 0.04  # the clock's loop is two symbols long
_RATE_SHARE = 2.5
_RATE_SCALE = 128  # so that it stops at 3 %
_FIRST_TAP_PACE, _LAST_TAP_PACE = 0.025, 0.0025
_MEMORY = 16  # symbols, of the short averages

# Evidence of a signal is what a symbol may miss by, less what it does, summed. Over the distance
# to a threshold, noise misses by 0.55 on average and the weakest signal worth decoding by 0.38.
_ALLOWED_MISS = 0.44
_EVIDENCE = 1 / 3  # so that it stops at 12
_FIRST_EVIDENCE, _STEADY, _SURE, _PROVEN = (_EVIDENCE * each for each in (0.8, 8.5, 10, 10.5))

_OUTER_ONLY = 26 * _SYMBOL  # within the shortest preamble and the sync word
_GONE, _GONE_FOR = 0.125, 3 * _SYMBOL
_LONGEST_REPEAT = 10 * _SYMBOL  # which four-level data reaches once in a million symbols
_PERIODIC, _PURE = 0.7, 0.8
_STUCK = 0.9  # the mean level after 36 alike

# One sample of noise in eleven is over `_PEAK` times the mean size, and few of any signal are.
_PEAK, _PEAK_MEMORY = 2.1, 160
_PEAKS = 16  # the scale of their share
_NOISY, _FLAT = 0.1 * _PEAKS, 0.028 * _PEAKS


class Tracker(MacProgram):
    """A filtered signal at each symbol's edge and then its centre, to a margin for each bit.

    A margin is above zero for a 1, and a clean signal's are 1 or more in size. The engine's setting
    is negative for four levels, and any change in it starts everything afresh.

    An attempt to lock begins with a short search, which measures offset, level and timing as if
    on a preamble. Loops steered by the decisions then take over, and slow down as they settle. The
    attempt ends when the evidence for it runs out; in noise that is every 15 symbols or so, so a
    preamble never waits long. The equaliser outlives attempts: much of what it undoes is the
    receiving radio's, and a preamble cannot teach it.

    `adjust` lengthens the next symbol but one. `carrier` is negative for none. `amplitude` is the
    outer level in the input's units. `symbol` is the equalised signal, with outer levels of 1.
    """

    def __init__(self) -> None:
        super().__init__()
        self._raw, self._centres, self._edges = self.line(4), self.line(5), self.line(3)
        self._symbols, self._levels = self.line(4), self.line(5)
        self.symbol = self._symbols[0]
        self.adjust, self.amplitude, self.carrier = (self.variable(x) for x in (0, 0, -1))
        self.timing_error, self._rate = self.variable(), self.variable()
        self._setting, self._known_setting = self.variable(), self.variable()
        self._age, self._outer_until = self.variable(), self.variable(_OUTER_ONLY)
        self._offset, self._bias, self._gain = self.variable(), self.variable(), self.variable(1)
        self._pace, self._phase_pace = self.variable(), self.variable()
        self._taps = {age: self.variable() for age in (0, 1, 3, 4)}
        self._tap_pace = self.variable(_FIRST_TAP_PACE)
        self._recent, self._droop = self.variable(), self.variable()
        self._size, self._miss, self._strictness = (self.variable() for _ in range(3))
        self._evidence, self._trusted = self.variable(), self.variable()
        self._quiet, self._repeats, self._periodic = (self.variable() for _ in range(3))
        self._slope, self._pitch, self._impurity = (self.variable() for _ in range(3))
        self._mean, self._spread, self._peaks = (self.variable(x) for x in (0, 0, _NOISY))
        self._mean_pace, self._mean_of_four = self.variable(1), self.variable()
        self._spare = self.variable()

        self.take(self._edges[0])
        self.take(self._raw[0])
        self._follow_setting()
        with self.when(self.carrier <= 0):
            self._follow_mean()
            self._count_peaks()
        self._normalise()
        self._decide()
        self.add(self._age, _SYMBOL)
        with self.when(self._age <= _SEARCH):
            self._search()
        with self.otherwise():
            self._track()
            self._tell_data_from_tones()
            self._weigh_evidence()

    def _scratch(self, value: Products) -> Products:
        """`value` as one word, which holds until the next call."""
        self.set(self._spare, value)
        return self._spare

    def _clipped(self, value: Products) -> Products:
        """`value`, held between -1 and 1 by the words' own limits."""
        return self._scratch(value * 4) / 4

    def _average(self, mean: Products, value: Products, memory: int = _MEMORY) -> None:
        self.set(mean, mean * (1 - 1 / memory) + value / memory)

    def _scale_equaliser(self, factor: float) -> None:
        for weight in (*self._taps.values(), self._droop):
            self.set(weight, weight * factor)

    def _follow_setting(self) -> None:
        self.read_setting(self._setting)
        with self.when(abs(self._scratch(self._setting - self._known_setting)) >= _LEAST):
            self.set(self._known_setting, self._setting)
            self.set(self._age, 0)
            self.set(self._tap_pace, _FIRST_TAP_PACE)
            self._scale_equaliser(0)

    def _normalise(self) -> None:
        centre, edge = self._centres[0], self._edges[0]
        with self.when(self._age <= _SEARCH - _SYMBOL):
            self.set(self._offset, self._mean)
            # Four levels come after a preamble, unless the last attempt showed otherwise.
            with self.when(self._setting <= -_LEAST), self.when(self._outer_until >= _LEAST):
                self.set(self._offset, self._mean_of_four)
            self.set(self._bias, 0)
        raw = self._scratch(self._raw[0] - self._offset)
        # Four stages of gain reach 48 dB with no loss of precision.
        for word, source in ((centre, raw), (edge, edge - self._offset)):
            self.set(word, source * self._gain)
            self.set(word, word * self._gain)
            self.set(word, word * self._gain)
            self.set(word, word * self._gain - self._bias)
        self.set(self._size, abs(centre))
        shortfall = self._scratch(raw * centre.sign() - self.amplitude * self._size)
        self.add(self.amplitude, shortfall / 8)
        with self.when(abs(edge) >= self._size):
            self.set(self._size, abs(edge))

    def _decide(self) -> None:
        symbol, level = self.symbol, self._levels[0]
        echoes = sum((self._centres[age] * tap for age, tap in self._taps.items()), Products())
        # The last term gives back what a coupling capacitor has taken from a run of one level.
        self.set(symbol, self._centres[2] + echoes + self._droop * self._recent)
        self.set(level, symbol.sign())
        with self.when(self._setting >= 0):
            self.emit(symbol)
            self.set(self._strictness, _EVIDENCE)
        with self.otherwise():
            self.emit(symbol * -3)
            outer = self._scratch(self._scratch(abs(symbol)) * 3 - 2)
            self.emit(outer)
            # At first the loops expect outer levels, which a wrong gain cannot pass for inner ones.
            self.set(self._strictness, 2 * _EVIDENCE)
            with self.when(self._age >= self._outer_until):
                self.set(self._strictness, 3 * _EVIDENCE)
                with self.when(outer <= 0):
                    self.set(level, level / 3)

    def _follow_mean(self) -> None:
        """A preamble averages to nothing over four symbols, and data only over many."""
        self.set(self._mean_of_four, sum(self._raw, Products()) / 4)
        self.add(self._mean, self._scratch(self._mean_of_four - self._mean) * self._mean_pace)
        self._average(self._mean_pace, Products() + _LAST_MEAN_PACE, _SEARCH_SYMBOLS)

    def _count_peaks(self) -> None:
        """Tell a signal from noise, slowly, with no need of its timing or its levels."""
        swing = self._scratch(self._raw[0] - self._mean)
        size = self._scratch(abs(swing))
        self._average(self._spread, size, 32)
        self.set(self._peaks, self._peaks * (1 - 1 / _PEAK_MEMORY))
        with self.when(size >= self._spread * _PEAK):
            self.add(self._peaks, _PEAKS / _PEAK_MEMORY)

    def _search(self) -> None:
        growth = self._scratch((self._size - 1) * -_SEARCH_GAIN)
        with self.when(self._size <= _SMALL):
            self.add(growth, (self._size - _SMALL) * -_SEARCH_BOOST)
        self.add(self._gain, self._gain * growth)
        middle, reach = (_LOUD + _FAINT) / 2, (_LOUD - _FAINT) / 2
        with self.when(abs(self._scratch(self._size - middle)) >= reach):
            self.set(self._age, 2 * _SYMBOL)
        # Where the sign changes, the edge should be at zero.
        edge = self._scratch(self._clipped(self._edges[0]) * (ADJUST_SCALE * _SEARCH_TIMING / 2))
        self.set(self.adjust, edge * (self._centres[1].sign() - self._centres[0].sign()))

        self.set(self._pace, ADJUST_SCALE * _FIRST_PACE)
        self.set(self._phase_pace, ADJUST_SCALE * _FASTEST_PHASE)
        self.set(self._evidence, _FIRST_EVIDENCE)
        self.set(self._trusted, _SURE)
        self.set(self._periodic, 1)
        self.set(self.carrier, -1)
        for word in (self._rate, self._recent, self._quiet, self._repeats):
            self.set(word, 0)
        self.set(self._impurity, _PURE)

    def _track(self) -> None:
        level, earlier, miss, pace = self._levels[0], self._levels[1], self._miss, self._pace
        with self.when(pace >= ADJUST_SCALE * _LAST_PACE):
            self.add(pace, pace * self._scratch(pace / -ADJUST_SCALE))
        # An attempt that is in doubt, in noise or on a slipping clock, must be nimble.
        least = self._scratch((self._evidence * (-1 / _SURE) + 1) * (ADJUST_SCALE * _DOUBTFUL_PACE))
        with self.when(pace <= least):
            self.set(pace, least)
        with self.when(pace <= ADJUST_SCALE * _FASTEST_PHASE):
            self.set(self._phase_pace, pace)
        self.set(miss, self._clipped(self.symbol - level))
        step = self._scratch(miss * pace)
        self.add(self._bias, step / ADJUST_SCALE)
        step = self._scratch(self._scratch(step * level) * self._gain)
        self.add(self._gain, step * (-_GAIN_SHARE / ADJUST_SCALE))
        self._average(self._recent, level)

        # The edges do not pass through the equaliser, so it and the clock cannot drift together.
        stray = self._scratch(self._edges[2] - (level + earlier) / 2)
        self.set(self.timing_error, stray * (earlier - level))
        step = self._scratch(self.timing_error * self._phase_pace)
        self.set(self.adjust, step + self._rate * (ADJUST_SCALE / _RATE_SCALE))
        # The rate must not wander in noise: a signal could then slip for ever, and seem locked.
        with self.when(self._evidence >= _STEADY):
            step = self._scratch(step * self._phase_pace)
            self.add(self._rate, step * (_RATE_SHARE * _RATE_SCALE / ADJUST_SCALE**2))

    def _tell_data_from_tones(self) -> None:
        """A preamble and data are a carrier, and a whistle is not. Only data trains the taps."""
        symbols = self._symbols
        self._average(self._periodic, self._scratch(self._levels[0] * self._levels[4]))
        # Any one tone rises over three symbols by a fixed multiple of its rise over the middle one.
        self.set(self._slope, symbols[1] - symbols[2])
        surprise = self._scratch((symbols[0] - symbols[3]) / _MEMORY - self._pitch * self._slope)
        self.set(self._impurity, self._impurity * (1 - 1 / _MEMORY) + abs(surprise))
        self.add(self._pitch, self._scratch(surprise * self._slope) / 32)
        with self.when(self._periodic <= _PERIODIC):
            # Two levels are heard in more noise than four, and noise makes a tone less pure.
            with self.when(self._impurity + self._strictness / 2 <= _PURE):
                self.add(self._evidence, -_EVIDENCE / 2)
            # A miss that is off the scale comes from another signal, and not from echoes.
            with (
                self.otherwise(),
                self.when(self._evidence >= self._trusted),
                self.when(abs(self._miss) <= 0.99),
            ):
                self._train()

    def _train(self) -> None:
        with self.when(self._tap_pace >= _LAST_TAP_PACE):
            self.add(self._tap_pace, -_LEAST)
        step = self._scratch(self._miss * self._tap_pace * -1)
        for age, tap in self._taps.items():
            self.add(tap, step * self._centres[age])
        self.add(self._droop, self._scratch(step * 2) * self._recent)

    def _weigh_evidence(self) -> None:
        evidence, level = self._evidence, self._levels[0]
        miss = self._scratch(abs(self._miss))
        self.add(evidence, miss * self._strictness * -1 + _EVIDENCE * _ALLOWED_MISS)
        with self.when(evidence - self._recent * self._recent >= _PROVEN):  # not by a steady level
            self.set(self.carrier, 1)
            with self.when(self._setting <= -_LEAST):
                self.set(self._trusted, 0)  # echoes drain it faster than the taps can learn
            self.set(self._peaks, _NOISY)

        # A far weaker signal may follow at once, so the end of this one must show at once.
        self.add(self._quiet, _SYMBOL)
        with self.when(self._size >= _GONE):
            self.set(self._quiet, 0)
        with self.when(self._quiet >= _GONE_FOR):
            self.set(evidence, 0)
            self.set(self._peaks, _NOISY)
            self.set(self._mean_pace, 1)

        # Inner levels that repeat are a preamble, read with the wrong gain or offset.
        with self.when(abs(self._scratch(level - self._levels[4])) >= _LEAST):
            self.set(self._repeats, 0)
        with self.otherwise():
            self.add(self._repeats, _SYMBOL)
            with self.when(self._repeats >= _LONGEST_REPEAT), self.when(abs(level) <= 0.5):
                self.set(evidence, 0)

        with self.when(abs(self._recent) >= _STUCK):
            self.set(evidence, 0)
            self.set(self._mean_pace, 1)

        with self.when(evidence <= 0):
            self._give_up()

    def _give_up(self) -> None:
        self.set(self._age, 0)
        blind = self._scratch(self._outer_until)
        self.set(self._outer_until, _OUTER_ONLY)
        # A signal that will not lock has lost its preamble, or needs other taps than the last did.
        with self.when(self._peaks <= _FLAT), self.when(blind >= _LEAST):
            self.set(self._outer_until, 0)
            self.set(self._tap_pace, _FIRST_TAP_PACE)
            self._scale_equaliser(0.75)
