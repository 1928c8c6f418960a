"""A bank of phase-locked loops, one for each tuning error, on one datapath."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.blockram import BlockRam
from ...dsp.polar import ANGLE_BITS
from ...ports import CONFIDENCE, transfer
from .gain import WEIGHT, WEIGHT_STEP
from .waveform import Waveform, by_mode

__all__: list[str] = []

#: A fraction of the step between neighbouring phases: half a turn in BPSK, a quarter in QPSK.
ERROR = signed(9)
#: A loop's number, which is its frequency in 128ths of a step a symbol.
LOOP = signed(7)
#: A loop's mean of weight times the cosine of its error; `FULL_SCORE` on a clean signal.
SCORE = signed(14)
FULL_SCORE = 2**12

#: How far the phase has turned since the last symbol.
SYMBOL = data.StructLayout({"turn": ANGLE_BITS, "weight": WEIGHT})
#: The steps that a symbol advanced, what was left over, and how sure that makes the decision.
DECISION = data.StructLayout({"steps": 2, "error": ERROR, "margin": CONFIDENCE})

_RESPONSE = data.StructLayout({"pull": 6, "merit": signed(7), "margin": CONFIDENCE})
_ERROR_BINS = 16
_LOOP_GAIN = 1 / 9
_MEMORY_BITS = 5
_FRACTION_BITS = 2
_COMPARED = slice(3, None)  # the bits of a score that choose the best
_DESIGN_EBN0 = 3  # as a ratio; near where frames begin to get through
_CLEAN_MARGIN = 10  # above the highest confidence, so that a little noise leaves it there


def loop_spacing(waveform: Waveform) -> float:
    """Hz from one loop to the next."""
    return float(waveform.pulse.rate / 2 ** (waveform.bits + LOOP.width))


def loops_each_side(waveform: Waveform) -> int:
    """All that can be told apart, or half of them where that is still 75 Hz."""
    return 64 if waveform.pulse.rate < 1200 else 32


def margin_of(bits: int, weight: int, error: float) -> int:
    """The confidence that a symbol is not the one a step ahead, from which it is `1 - error` steps.

    It is the distance to the border between them, which the log of the odds follows.
    """
    step = 2 * np.pi / 2**bits
    distance = (weight + 0.5) * WEIGHT_STEP * np.sin(step * (0.5 - error)) / np.sin(step / 2)
    return int(min(_CLEAN_MARGIN * distance, 2**CONFIDENCE.width - 1))


def _response(bits: int, weight: int, error: float) -> dict[str, int]:
    """What a loop makes of a symbol that is `error` steps ahead of the nearest phase."""
    amplitude, step = (weight + 0.5) * WEIGHT_STEP, 2 * np.pi / 2**bits
    # It is pulled towards every phase by the odds of that one, so hardly at all near a border.
    angles = step * (error + np.arange(2**bits))
    odds = np.exp(2 * bits * _DESIGN_EBN0 * amplitude * np.cos(angles))
    pull = _LOOP_GAIN * amplitude * np.average(np.sin(angles), weights=odds) / step
    merit = amplitude * np.cos(2 * np.pi * error) * FULL_SCORE
    return {
        "pull": round(pull * 2**ERROR.width),
        "merit": round(merit / 2 ** (_MEMORY_BITS + _FRACTION_BITS)),
        "margin": margin_of(bits, weight, error),
    }


class LoopBank(wiring.Component):
    """Find the tuning error from `early` symbols, and decide the `late` ones with it.

    Each loop expects its own turn a symbol, and follows the rest of the phase with a memory of 9
    symbols. It keeps only how far the last symbol was from its reference, and a score over 32
    symbols, which `forget` clears. None has to pull in, so one is right within a few symbols.

    All the loops take `early`, one a clock. Then one more, at the frequency of loop `tuning`, takes
    `late`. `o` gives its decision, with the number, score and steps of the `best` of the others.
    `i` is taken when `o` is, and until then it and `tuning` must hold.
    """

    def __init__(self, waveforms: Sequence[Waveform]) -> None:
        self._waveforms = waveforms
        symbols = data.StructLayout({"early": SYMBOL, "late": SYMBOL, "forget": 1})
        super().__init__(
            {
                "mode": In(range(len(waveforms))),
                "tuning": In(LOOP),
                "i": In(stream.Signature(symbols)),
                "o": Out(stream.Signature(DECISION)),
                "best": Out(data.StructLayout({"loop": LOOP, "score": SCORE, "steps": 2})),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        responses = [
            _response(bits, weight, (place + 0.5) / _ERROR_BINS / 2)
            for bits in (1, 2)
            for weight in range(2**WEIGHT.width)
            for place in range(_ERROR_BINS)
        ]
        m.submodules.responses = table = memory.Memory(
            shape=_RESPONSE, depth=len(responses), init=responses
        )
        m.submodules.residues = residues = BlockRam(ERROR, 2 << LOOP.width)
        m.submodules.scores = scores = BlockRam(SCORE, 2 << LOOP.width)
        response = table.read_port()
        quadrature = by_mode(self.mode, self._waveforms, lambda w: w.quadrature)

        # A loop is read, then compared with the symbol, then written. The late one comes last.
        to_read, to_compare, to_write = (Signal(signed(LOOP.width + 1)) for _ in range(3))
        reading, comparing, writing = Signal(), Signal(), Signal()
        late = Signal()
        side = by_mode(self.mode, self._waveforms, loops_each_side)
        at_end = ~to_read[-1] & (to_read & side).any()
        m.d.sync += [comparing.eq(reading), writing.eq(comparing), late.eq(at_end)]
        with m.If(reading):
            m.d.sync += [to_read.eq(to_read + 1), to_compare.eq(to_read), reading.eq(~at_end)]
        with m.Elif(self.i.valid & ~comparing & ~self.o.valid):
            m.d.sync += [
                to_read.eq(by_mode(self.mode, self._waveforms, lambda w: -loops_each_side(w))),
                reading.eq(1),
                self.best.score.eq(0),
            ]

        symbol, advance = Signal(SYMBOL), Signal(ERROR.width + 2)
        turn = Mux(quadrature, symbol.turn << 1, symbol.turn)  # in 128ths of a step
        loop = Mux(late, self.tuning, to_compare)
        size = Mux(advance[ERROR.width - 1], ~advance, advance)[: ERROR.width - 1]
        decision = self.o.payload
        m.d.comb += [
            residues.read_address.eq(to_read),
            scores.read_address.eq(to_compare),
            symbol.eq(Mux(late, self.i.payload.late, self.i.payload.early)),
            advance.eq((turn - loop).shift_left(ERROR.width - LOOP.width) + residues.read_data),
            response.addr.eq(Cat(size[-4:], symbol.weight, quadrature)),
            response.en.eq(comparing),
            decision.margin.eq(response.data.margin),
            self.i.ready.eq(transfer(self.o)),
        ]
        with m.If(comparing):
            steps = advance[ERROR.width :] + advance[ERROR.width - 1]
            m.d.sync += [
                to_write.eq(to_compare),
                decision.steps.eq(Cat(steps[0], steps[1] & quadrature)),
                decision.error.eq(advance),
                self.o.valid.eq(late),
            ]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        ahead, score = decision.error >= 0, scores.read_data
        change = response.data.merit.shift_left(_FRACTION_BITS) - score.shift_right(_MEMORY_BITS)
        m.d.comb += [
            residues.write_data.eq(decision.error + (response.data.pull ^ -ahead) + ahead),
            scores.write_data.eq(Mux(self.i.payload.forget, 0, score + change)),
        ]
        for ram in (residues, scores):
            m.d.comb += [ram.write_address.eq(to_write), ram.write.eq(writing)]
        better = score[_COMPARED].as_signed() > self.best.score[_COMPARED].as_signed()
        with m.If(writing & comparing & better):
            m.d.sync += [
                self.best.loop.eq(to_write),
                self.best.score[_COMPARED].eq(score[_COMPARED]),
                self.best.steps.eq(decision.steps),
            ]
        return m
