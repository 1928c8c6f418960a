import pytest

from gateware.station.arbiter import FrameArbiter
from gateware.station.queue import ByteQueue, FrameQueue
from tests.support import frame_bytes, frames_of, pass_through, put, simulate


async def drain(ctx, port, clocks):
    got = []
    ctx.set(port.ready, 1)
    for _ in range(clocks):
        *_, valid, payload = await ctx.tick().sample(port.valid, port.payload)
        got += [payload] * valid
    ctx.set(port.ready, 0)
    return got


def test_frames_pass_in_order():
    frames = [b"a", b"bcdefgh", b"ij"]
    assert frames_of(pass_through(FrameQueue(depth=16), frame_bytes(*frames), clocks=80)) == frames


def test_unfinished_discarded_and_oversized_frames_leave_no_trace():
    dut = FrameQueue(depth=8)

    async def bench(ctx):
        await put(ctx, dut.i, frame_bytes(b"half!")[:-1])
        assert await drain(ctx, dut.o, 10) == []
        ctx.set(dut.discard, 1)
        await ctx.tick()
        ctx.set(dut.discard, 0)
        await put(ctx, dut.i, frame_bytes(b"first", b"does not fit", b"last"))
        assert frames_of(await drain(ctx, dut.o, 40)) == [b"first", b"last"]
        assert ctx.get(dut.empty)

    simulate(dut, bench)


def test_full_byte_queue_keeps_the_oldest_and_asks_for_a_pause_in_time():
    dut = ByteQueue(depth=16)

    async def bench(ctx):
        await put(ctx, dut.i, range(11))
        await ctx.tick().repeat(2)
        assert not ctx.get(dut.congested)
        await put(ctx, dut.i, range(11, 13))
        await ctx.tick().repeat(2)
        assert ctx.get(dut.congested)
        await put(ctx, dut.i, range(13, 30))
        assert await drain(ctx, dut.o, 80) == list(range(17))
        assert not ctx.get(dut.congested)

    simulate(dut, bench)


def test_refuses_a_size_that_is_no_power_of_two():
    with pytest.raises(ValueError, match="power of two"):
        ByteQueue(depth=1000)


def test_arbiter_never_mixes_frames():
    dut = FrameArbiter(3)

    def source(index):
        async def send(ctx):
            for payload in frame_bytes(bytes([index]) * 4, bytes([index]) * 2):
                await put(ctx, dut.i[index], [payload])
                ctx.set(dut.i[index].payload.last, not payload["last"])  # it means nothing now
                await ctx.tick().repeat(index + 1)

        return send

    async def bench(ctx):
        frames = frames_of(await drain(ctx, dut.o, 120))
        assert sorted(frames) == [bytes([index]) * size for index in range(3) for size in (2, 4)]
        resting = ctx.get(dut.owner)
        await ctx.tick()
        assert ctx.get(dut.owner) == resting

    async def watch(ctx):
        async for *_, owner in ctx.tick().sample(dut.owner):
            assert owner < 3

    simulate(dut, bench, background=[*map(source, range(3)), watch])
