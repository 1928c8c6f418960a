"""Both kinds of queue under random traffic, against a list."""

import random
from collections import deque

import pytest

from gateware.station.queue import FrameQueue
from gateware.station.store import FrameStore, Queue
from tests.support import put, simulate

ROUND = 8  # clocks


def traffic(queue, depth, *, seed, clocks, framed=True):
    """A testbench that fills and empties `queue` by turns, and checks all that it does."""
    rng = random.Random(seed)

    async def bench(ctx):
        whole, entering, spoiled, offered = deque(), [], False, None
        drops = delivered = waited = starved = 0
        for clock in range(clocks):
            filling = clock // 250 % 2 == 0
            if offered is None and rng.random() < (0.9 if filling else 0.02):
                offered = rng.getrandbits(8), not framed or rng.random() < 0.3
                ctx.set(
                    queue.i.payload,
                    {"data": offered[0], "last": offered[1]} if framed else offered[0],
                )
            discard, ready = rng.random() < 0.01 * framed, rng.random() < (0.02 if filling else 0.7)
            ctx.set(queue.i.valid, offered is not None)
            ctx.set(queue.discard, discard)
            ctx.set(queue.o.ready, ready)
            ports = queue.i.ready, queue.dropped, queue.empty, queue.o.valid, queue.o.payload
            room, dropped, empty, valid, payload = (await ctx.tick().sample(*ports))[2:]
            assert empty == (not whole)
            waited = waited + 1 if offered and not room else 0
            starved = starved + 1 if whole and not valid else 0
            assert waited < 3 * ROUND and starved < 3 * ROUND

            held = len(whole) + len(entering)
            if valid:
                assert ((payload.data, payload.last) if framed else (payload, True)) == whole[0]
            taken, offered = (offered, None) if room else (None, offered)
            if discard:
                entering, spoiled = [], False
            elif taken:
                # One entry may be on its way to the output, and then it is not known what fits.
                if held > depth:
                    spoiled = True
                elif held == depth and spoiled is False and not valid:
                    spoiled = None
                entering.append(taken)
            if taken and taken[1] and not discard:
                assert spoiled is None or dropped == spoiled
                drops += dropped
                whole += [] if dropped else entering
                entering, spoiled = [], False
            else:
                assert not dropped
            if valid and ready:
                whole.popleft()
                delivered += 1
        assert drops and delivered > 2 * depth

    return bench


def test_a_stores_queues_hold_and_drop_whole_frames_side_by_side():
    dut = FrameStore({"long": Queue(16), "short": Queue(8)})
    simulate(
        dut, traffic(dut.long, 16, seed=1, clocks=1500), traffic(dut.short, 8, seed=2, clocks=1500)
    )


def test_a_queue_with_no_last_keeps_each_entry_by_itself():
    dut = FrameStore({"short": Queue(4, 8), "long": Queue(16)})
    simulate(
        dut,
        traffic(dut.short, 4, seed=3, clocks=1000, framed=False),
        traffic(dut.long, 16, seed=4, clocks=1500),
    )


def test_a_queue_alone_holds_and_drops_whole_frames():
    dut = FrameQueue(depth=8)
    simulate(dut, traffic(dut, 8, seed=5, clocks=1000))


@pytest.mark.parametrize("in_store", [True, False])
def test_level_is_exact_and_congestion_lasts_from_three_quarters_to_half(in_store):
    dut = FrameStore({"other": Queue(32), "it": Queue(16)}) if in_store else FrameQueue(depth=16)
    queue = dut.it if in_store else dut

    async def settled(ctx):
        await ctx.tick().repeat(3 * ROUND)
        return ctx.get(queue.level), ctx.get(queue.congested)

    async def bench(ctx):
        assert await settled(ctx) == (0, False)
        for level in range(17):
            await put(ctx, queue.i, [{"last": 1}])
            assert await settled(ctx) == (level, level >= 12)
        for level in reversed(range(16)):
            ctx.set(queue.o.ready, 1)
            await ctx.tick()
            ctx.set(queue.o.ready, 0)
            assert await settled(ctx) == (level, level >= 8)
        await put(ctx, queue.i, [{"last": 0}] * 13)
        assert await settled(ctx) == (13, True)
        ctx.set(queue.discard, 1)
        await ctx.tick()
        ctx.set(queue.discard, 0)
        assert await settled(ctx) == (0, False)

    simulate(dut, bench)


@pytest.mark.parametrize("in_store", [True, False])
def test_discarding_a_frame_that_did_not_fit_spares_the_next(in_store):
    dut = FrameStore({"other": Queue(8), "it": Queue(4)}) if in_store else FrameQueue(depth=4)
    queue = dut.it if in_store else dut

    async def bench(ctx):
        await put(ctx, queue.i, [{"last": 0}] * 6)
        ctx.set(queue.discard, 1)
        await ctx.tick()
        ctx.set(queue.discard, 0)
        await put(ctx, queue.i, [{"data": 7, "last": 1}])
        await ctx.tick().repeat(3 * ROUND)
        assert ctx.get(queue.o.valid) and ctx.get(queue.o.payload.data) == 7

    simulate(dut, bench)


def test_a_store_rests_with_nothing_to_do_and_gives_an_entry_each_round():
    """A simulation runs faster while it rests."""
    dut = FrameStore({"other": Queue(8), "it": Queue(16)})

    async def turns(ctx, port):
        return sum([(await ctx.tick().sample(port))[2] for _ in range(10 * ROUND)])

    async def bench(ctx):
        for entries in (0, 12):
            await put(ctx, dut.it.i, [{"last": 1}] * entries)
            await ctx.tick().repeat(4 * ROUND)
            assert not await turns(ctx, dut.it.i.ready)
        ctx.set(dut.it.o.ready, 1)
        assert await turns(ctx, dut.it.o.valid) >= 10

    simulate(dut, bench)
