import numpy as np
import pytest

from gateware.dsp.bit_sampler import ADJUST_UNIT
from gateware.dsp.timing_loop import TimingLoop
from tests.support import simulate

ERROR_A_BIT = 37  # what a `BitDetector` gives for each bit that the samples are early


def follow(*, early, drift, bits, locked):
    """How early the samples are at each bit, if the sender's bits are longer by `drift`."""
    loop, history = TimingLoop(), [early]

    async def bench(ctx):
        ctx.set(loop.locked, locked)
        ctx.set(loop.step, 1)
        for _ in range(bits):
            ctx.set(loop.error, round(np.clip(ERROR_A_BIT * history[-1], -31, 31)))
            await ctx.tick()
            history.append(history[-1] + drift - ctx.get(loop.adjust) * ADJUST_UNIT)
        assert ctx.get(loop.settled) == (locked and bits > 128)

    simulate(loop, bench)
    return np.array(history)


@pytest.mark.parametrize("early", [0.4, -0.4])
def test_search_takes_out_a_timing_error_within_20_bits(early):
    assert abs(follow(early=early, drift=0, bits=40, locked=False)[20:]).max() < 0.03


@pytest.mark.parametrize("drift", [0.01, -0.02])
def test_a_baud_error_leaves_no_lag_once_locked(drift):
    assert abs(follow(early=0, drift=drift, bits=800, locked=False)[-1]) > 0.05
    assert abs(follow(early=0, drift=drift, bits=800, locked=True)[-100:]).max() < 0.03
