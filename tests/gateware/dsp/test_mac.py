import numpy as np
import pytest
from scipy import signal

from gateware.dsp.mac import MacEngine
from gateware.dsp.mac_program import ONE, MacProgram
from tests.support import pass_through

WORDS = np.random.default_rng(0).integers(-4 * ONE, 4 * ONE, 40)


def run(program, words, setting=0):
    engine = MacEngine(program)
    clocks = 2 * len(words) * (len(program.steps) + 4)
    given = pass_through(engine, words.tolist(), clocks=clocks, setup=[(engine.setting, setting)])
    return np.array(given)


def test_a_filter_with_feedback_matches_scipy_as_its_lines_turn():
    program = MacProgram()
    x, y = program.line(3), program.line(2)
    program.take(x[0])
    program.set(y[0], x[0] / 4 - x[2] * 0.125 + y[1] / 2)
    program.emit(y[0])
    wanted = signal.lfilter([0.25, 0, -0.125], [1, -0.5], WORDS)
    assert run(program, WORDS) == pytest.approx(wanted, abs=1.2)


def test_products_signs_and_the_setting_round_and_saturate():
    program = MacProgram()
    x, gain = program.variable(), program.variable()
    program.take(x)
    program.read_setting(gain)
    program.emit(x * gain - abs(x) + x.sign() * 0.5 + 1)
    wanted = -1.5 * WORDS - abs(WORDS) + ONE * (np.sign(WORDS) / 2 + 1)
    got = run(program, WORDS, setting=-3 * ONE // 2)
    assert got == pytest.approx(wanted.clip(-4 * ONE, 4 * ONE - 1), abs=0.6)
    assert got.min() == -4 * ONE


def test_branches_nest():
    program = MacProgram()
    x = program.variable()
    program.take(x)
    with program.when(x >= 1):
        with program.when(x <= 2):
            program.set(x, 0)
    with program.otherwise():
        program.set(x, -1)
    program.emit(x)
    words = np.array([ONE - 1, ONE, 2 * ONE, 2 * ONE + 1, -4 * ONE])
    assert run(program, words).tolist() == [-ONE, 0, 0, 2 * ONE + 1, -ONE]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda program, x: program.emit(x * x * x), "at most two factors"),
        (lambda program, x: program.emit(x * x / 2), "at most two factors"),
        (lambda program, x: program.emit(x * 5), "to 4, not 5"),
        (lambda program, x: program.emit(x / 1e5), "from 1/8192"),
        (lambda program, x: program.emit(abs(x + x)), "Only a variable"),
        (lambda program, x: program.set(x * 2, 0), "Only a variable"),
        (lambda program, x: program.emit(sum([x] * 7, x)), "7 terms, not 8"),
        (lambda program, x: program.line(33), "32 words, not 33"),
    ],
)
def test_what_it_cannot_do_is_refused(write, message):
    program = MacProgram()
    with pytest.raises(ValueError, match=message):
        write(program, program.variable())
