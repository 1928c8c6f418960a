import numpy as np
import pytest

from gateware.coding.scrambler import Descrambler, Scrambler
from sim.board.line import descramble, scramble
from tests.support import pass_through

BITS = np.random.default_rng(1).integers(0, 2, 120)


def through(block, bits):
    return np.array(pass_through(block, np.asarray(bits).tolist(), clocks=3 * len(bits)))


@pytest.mark.parametrize("tap", [5, 12])
def test_each_bit_sent_is_the_data_and_two_earlier_bits_sent(tap):
    line = through(Scrambler(tap=tap), BITS)
    assert np.array_equal(line[17:], BITS[17:] ^ line[17 - tap : -tap] ^ line[:-17])


@pytest.mark.parametrize("inverted", [0, 1])
def test_descrambler_joins_a_stream_within_17_bits(inverted):
    data = through(Descrambler(tap=12), scramble(BITS, tap=12)[30:] ^ inverted)
    assert np.array_equal(data[17:], BITS[47:] ^ inverted)


def test_one_error_on_the_line_makes_three():
    line = scramble(BITS, tap=5)
    line[40] ^= 1
    wrong = np.flatnonzero(through(Descrambler(tap=5), line) != BITS)
    assert wrong[wrong >= 17].tolist() == [40, 45, 57]


@pytest.mark.parametrize("level", [0, 1])
def test_steady_data_is_scrambled_from_power_up(level):
    assert 0.3 < through(Scrambler(tap=12), [level] * 120).mean() < 0.7


def test_the_two_modems_taps_do_not_interoperate():
    assert np.mean(descramble(through(Scrambler(tap=5), BITS), tap=12) != BITS) > 0.3


@pytest.mark.parametrize("tap", [0, 4, 17])
def test_refuses_a_tap_with_a_short_cycle(tap):
    with pytest.raises(ValueError, match=rf"tap of {tap} .* use 5 \(WA4DSY\), 12 \(G3RUH\)"):
        Scrambler(tap=tap)
