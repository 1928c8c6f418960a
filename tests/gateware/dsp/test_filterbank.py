import numpy as np
import pytest
from scipy import signal

from gateware.dsp.filterbank import FilterBank
from tests.support import put, simulate


def sums_of(bank, samples, requests):
    """Make each of `requests` on each block. The bank's output stalls at random."""
    rng, got = np.random.default_rng(0), []

    async def feed(ctx):
        await put(ctx, bank.i, samples)

    async def ask(ctx):
        for _ in range(len(samples) // bank.block):
            await put(ctx, bank.request, requests)
            ctx.set(bank.release, 1)
            await ctx.tick()
            ctx.set(bank.release, 0)

    async def read(ctx):
        for _ in range(100 * len(samples)):
            ctx.set(bank.o.ready, int(rng.integers(2)))
            *_, taken, result = await ctx.tick().sample(bank.o.valid & bank.o.ready, bank.o.payload)
            if taken:
                got.append((result.tag, list(result.sums)))
            if len(got) == len(samples) // bank.block * len(requests):
                break

    simulate(bank, read, background=[feed, ask])
    return got


def test_any_kernel_at_any_age_is_scipys_filter():
    rng = np.random.default_rng(1)
    kernels, samples = rng.integers(-128, 128, (3, 5, 2)), rng.integers(-32768, 32768, 60)
    bank = FilterBank(kernels, shift=4, block=3, max_age=5, tag=2)
    requests = [
        {"kernel": kernel, "age": age, "tag": kernel} for kernel, age in enumerate([0, 5, 2])
    ]
    expected = []
    for newest in range(2, len(samples), 3):
        for kernel, age, tag in map(dict.values, requests):
            history = np.r_[np.zeros(5), samples[: newest + 1]]
            sums = [signal.lfilter(taps, 1, history)[-1 - age] // 16 for taps in kernels[kernel].T]
            assert bank.model(samples, kernel, newest - age).tolist() == sums
            expected.append((tag, sums))
    assert sums_of(bank, samples.tolist(), requests) == expected


@pytest.mark.parametrize("weight", [-128, 127, 128])
def test_the_worst_input_does_not_overflow(weight):
    bank = FilterBank(np.full((1, 4, 1), weight), shift=0, block=4)
    got = sums_of(bank, [-32768] * 4 + [32767] * 4, [{}])
    assert [sums for _, sums in got] == [[-32768 * 4 * weight], [32767 * 4 * weight]]


@pytest.mark.parametrize("backwards", [0, 1])
def test_a_compact_bank_runs_either_way_and_sees_an_odd_sample(backwards):
    rng = np.random.default_rng(0)
    kernels, samples = rng.integers(-128, 128, (3, 6, 1)), np.array([2, 4, 6, -7, 10, 12])

    for kernel, watched in enumerate([(2, 3), (0, 1, 4, 5), (2, 3)]):
        bank = FilterBank(kernels, shift=0, block=6, compact=True, watched=watched)

        async def bench(ctx, bank=bank, kernel=kernel, odd=2 in watched):
            await put(ctx, bank.i, samples.tolist())
            ctx.set(bank.backwards, backwards)
            await put(ctx, bank.request, [{"kernel": kernel}])
            await ctx.tick().repeat(7)
            expected = kernels[kernel, :, 0] @ (samples if backwards else samples[::-1])
            assert ctx.get(bank.o.valid) and ctx.get(bank.o.payload.sums[0]) == expected
            assert bank.model(samples, kernel, 5, backwards) == [expected]
            assert ctx.get(bank.odd) == odd

        simulate(bank, bench)
