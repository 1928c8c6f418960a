import pytest

from gateware.modems.bell202.levels import LevelMeter
from tests.gateware.modems.bell202.stepping import step
from tests.support import simulate


@pytest.mark.parametrize("levels", [(65535, 30_000), (300, 600)])
def test_each_tone_is_averaged_over_its_own_bits_only(levels):
    dut = LevelMeter()

    async def bench(ctx):
        for decided in [0, 1, 1] * 50:
            ctx.set(dut.measure, 1)
            for tone, level in enumerate(levels):
                ctx.set(dut.tone, tone)
                ctx.set(dut.magnitude, level if tone == decided else level // 5)
                await ctx.tick()
            await step(ctx, dut, measure=0, decided=decided)
        assert (ctx.get(dut.space), ctx.get(dut.mark)) == pytest.approx(levels, rel=0.01)

    simulate(dut, bench)
