import numpy as np
import pytest

from gateware.dsp.shift_add import ShiftAddEngine
from gateware.dsp.shift_add_program import Program
from tests.support import pass_through

TAPS = [0.375, -0.21875, 0, 0.3125]
WORDS = np.r_[[-32768] * 6, 32767, np.random.default_rng(0).integers(-32768, 32768, 40)]


def program():
    program = Program()
    line = program.take(weight=0.5)
    program.emit(line.filtered(TAPS))
    program.emit(line[0].times_sign(line[2]) - abs(line[1]), tag=1)
    return program


def test_engine_and_model_give_the_exact_sums_rounded_down():
    kept = np.r_[0, 0, WORDS >> 1]
    filtered = np.floor(np.convolve(kept[2:], TAPS)[: len(WORDS)])
    mixed = np.where(kept[:-2] < 0, -kept[2:], kept[2:]) - abs(kept[1:-1])
    assert np.array_equal(program().model(WORDS), [filtered, mixed])

    got = pass_through(ShiftAddEngine(program(), tag=1), WORDS.tolist(), clocks=1500)
    assert [each.tag for each in got] == [0, 1] * len(WORDS)
    assert [each.value for each in got] == np.c_[filtered, mixed].ravel().tolist()


def test_refuses_a_sum_that_could_overflow_and_a_weight_that_is_not_binary():
    program = Program()
    line = program.take(weight=0.5)
    with pytest.raises(ValueError, match="must fit in 16 bits"):
        program.keep(line[0] + line[1])
    with pytest.raises(ValueError, match="binary fraction"):
        program.emit(line[0] / 3)
