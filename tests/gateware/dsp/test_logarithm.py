import numpy as np
from amaranth import Module, Signal

from gateware.dsp.logarithm import eighth_octaves, eighth_octaves_model
from tests.support import simulate


def test_gateware_equals_the_model():
    m, value, logarithm = Module(), Signal(16), Signal(7)
    m.d.comb += logarithm.eq(eighth_octaves(value))

    async def bench(ctx):
        for number in [*range(64), *np.geomspace(64, 65535, 400).astype(int).tolist()]:
            ctx.set(value, number)
            assert ctx.get(logarithm) == eighth_octaves_model(number)

    simulate(m, bench)


def test_model_is_a_little_below_the_true_logarithm():
    values = range(1, 65536)
    shortfall = 8 * np.log2(values) - list(map(eighth_octaves_model, values))
    assert shortfall.min() >= 0 and shortfall.max() <= 1.7
