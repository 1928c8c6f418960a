import pytest

from gateware.modems.bell202.contrast import ToneContrast
from tests.gateware.modems.bell202.stepping import step
from tests.support import simulate

TO_MARK, TO_SPACE, NO_EDGE = 0b011, 0b100, 0b111


@pytest.mark.parametrize(
    ("mark", "space", "recent", "late"),
    [
        (1000, 1000, TO_MARK, 0),
        (2000, 1000, TO_MARK, 8),
        (32, 16, TO_MARK, 8),
        (2000, 1000, TO_SPACE, -8),
        (2000, 1000, NO_EDGE, 0),
        (65535, 0, TO_MARK, 15),
        (0, 65535, TO_MARK, -16),
        (0, 65535, TO_SPACE, 15),
    ],
)
def test_an_edge_is_late_by_the_ratio_of_the_new_tone_to_the_old(mark, space, recent, late):
    dut = ToneContrast()

    async def bench(ctx):
        for tone, magnitude in enumerate([space, mark]):
            await step(ctx, dut, i={"magnitude": magnitude, "tag": {"tone": tone, "edge": 1}})
        ctx.set(dut.decision.recent, recent)
        await ctx.tick()
        assert ctx.get(dut.late) == late
        assert dut.model(mark=ctx.get(dut.mark), space=ctx.get(dut.space), recent=recent) == late
        ctx.set(dut.clear, 1)
        await ctx.tick()
        assert ctx.get(dut.late) == 0

    simulate(dut, bench)
