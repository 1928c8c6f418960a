import numpy as np
import pytest

from gateware.modems.bell202.clock import BitClock, ClockState
from gateware.modems.bell202.lanes import LANES
from tests.support import simulate

TICKS_PER_BIT, BLOCK_TICKS = 160 / 3, 48


@pytest.fixture
def clock():
    return BitClock(ticks_per_bit=TICKS_PER_BIT, block_ticks=BLOCK_TICKS)


def test_gateware_asks_for_what_the_model_does_and_moves_as_far(clock):
    rng = np.random.default_rng(0)
    states = [ClockState() for _ in LANES]

    async def serve(ctx, lane, age):
        state = states[lane]
        for edge in [1, 0] if state.turned else [0]:
            for tone in (0, 1):
                ctx.set(clock.request.ready, 1)
                (request,) = (
                    await ctx.tick().sample(clock.request.payload).until(clock.request.valid)
                )
                ctx.set(clock.request.ready, 0)
                reading = request.reading
                assert (reading.lane, reading.edge, reading.tone) == (lane, edge, tone)
                assert request.age == age + edge * clock.edge_age
        late, turned, gear = rng.integers([-6, 0, 0], [7, 2, 4]).tolist()
        ctx.set(clock.steer.payload, {"lane": lane, "late": late, "turned": turned, "gear": gear})
        ctx.set(clock.steer.valid, 1)
        (moved,) = await ctx.tick().sample(clock.moved).until(clock.steer.ready)
        ctx.set(clock.steer.valid, 0)
        assert moved == clock.model_steer(state, late=late, turned=turned, gear=gear)

    async def bench(ctx):
        ctx.set(clock.full, 1)
        for blocks in range(30):
            for lane, state in enumerate(states):
                if (age := clock.model_age(state, blocks)) >= 0:
                    await serve(ctx, lane, age)

    async def watchdog(ctx):
        for _ in range(5000):
            await ctx.tick()
        pytest.fail("the schedule has hung")

    simulate(clock, bench, background=[watchdog])


@pytest.mark.parametrize("baud_error", [0, 0.02, -0.02, 0.05, -0.05])
def test_loop_leaves_no_timing_error_at_a_wrong_baud(clock, baud_error):
    state, bits_late = ClockState(), 0.3
    for bit in range(400):
        gear, edge = 1 + (bit > 32) + (bit > 126), bit % 2
        late = edge * int(np.clip(round(bits_late / 0.0217), -16, 15))
        moved = clock.model_steer(state, late=late, turned=False, gear=gear)
        bits_late += moved / TICKS_PER_BIT * (1 + baud_error) - 1
        assert abs(bits_late) < (0.4 if bit < 200 else 0.06)
