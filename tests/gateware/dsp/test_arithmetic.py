"""The mixer, the volume control and the fixed-point helpers, against Python's integers."""

import numpy as np
import pytest
from amaranth import Const, Module, signed
from hypothesis import given
from hypothesis import strategies as st

from gateware.dsp.fixed import saturate, times_constant
from gateware.dsp.mixer import Mixer
from gateware.dsp.volume import Volume
from tests.support import pass_through, simulate, stepped

SAMPLES = [-32768, 32767, -1, 0, 1, *np.random.default_rng(0).integers(-32768, 32768, 20).tolist()]


def evaluate(expression):
    values = []

    async def bench(ctx):
        values.append(ctx.get(expression))

    simulate(Module(), bench)
    return values[0]


@given(st.integers(-2048, 2047), st.integers(-5000, 5000))
def test_times_constant(value, constant):
    assert evaluate(times_constant(Const(value, signed(12)), constant)) == value * constant


@given(st.integers(-2048, 2047), st.integers(2, 13))
def test_saturate(value, width):
    limit = 1 << width - 1
    assert evaluate(saturate(Const(value, signed(12)), width)) == np.clip(value, -limit, limit - 1)


def test_mixer_multiplies_fractions():
    a, b = (grid.ravel() for grid in np.meshgrid(SAMPLES, SAMPLES))
    assert stepped(Mixer(width=16), a=a, b=b).tolist() == (a * b >> 15).tolist()


@pytest.mark.parametrize("bits_per_clock", [1, 2, 4, 8])
@pytest.mark.parametrize("level", [0, 90, 255])
def test_volume(bits_per_clock, level):
    dut = Volume(bits_per_clock=bits_per_clock)
    got = pass_through(dut, SAMPLES, clocks=400, setup=[(dut.level, level)])
    assert got == [sample * (level + 1) >> 8 for sample in SAMPLES]
