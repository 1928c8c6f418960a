import numpy as np
import pytest

from gateware.dsp.cic import BitstreamDecimator
from tests.support import simulate


@pytest.mark.parametrize("ratio", [25, 250])
@pytest.mark.parametrize("density", [0, 0.3, 1])
def test_is_two_moving_sums(ratio, density):
    dut, got = BitstreamDecimator(ratio=ratio), []
    bits = (np.random.default_rng(0).random(7 * ratio) < density).astype(int)

    async def bench(ctx):
        for clock, bit in enumerate(bits.tolist()):
            ctx.set(dut.i, bit)
            ctx.set(dut.dump, clock % ratio == 0)
            if clock % ratio == 0:
                got.append(ctx.get(dut.o))
            await ctx.tick()

    simulate(dut, bench)
    box = np.ones(ratio) / ratio
    mean = np.convolve(np.convolve(2 * bits - 1, box), box)[ratio - 2 :: ratio]
    expected = np.clip(mean * dut.gain * 32768, -32768, 32767)
    assert got[3:] == pytest.approx(expected[2:6], abs=1 + 32768 * dut.gain / ratio**2)
