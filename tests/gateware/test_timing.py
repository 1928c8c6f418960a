from fractions import Fraction

import numpy as np
import pytest

from gateware.timing import Divider, Timeout, derive_divisor
from tests.support import trace


@pytest.mark.parametrize("divisor", [1, 6, Fraction(25, 4)])
def test_divider_is_right_on_average_and_never_a_tick_out(divisor):
    pulses = np.flatnonzero(trace(Divider(divisor), tick=[1, 0] * 300)["o"]) / 2
    assert len(pulses) == 300 / divisor
    assert np.ptp(pulses - np.arange(len(pulses)) * float(divisor)) < 1


def test_timeout_counts_from_the_latest_restart_and_stays():
    expired = trace(Timeout(5), restart=[0, 0, 0, 1] + [0] * 20)["expired"]
    assert expired == [0] * 9 + [1] * 15


def test_a_divisor_too_far_off_is_refused_with_one_that_works():
    assert derive_divisor(12e6, 115_200, tolerance=0.01, what="Baud") == 104
    with pytest.raises(ValueError, match="nearest that works is 2400000"):
        derive_divisor(12e6, 2_500_000, tolerance=0.01, what="Baud")
