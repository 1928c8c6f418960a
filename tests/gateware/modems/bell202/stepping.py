"""Driving the parts that act once a bit."""


async def step(ctx, dut, *, read=(), **inputs):
    """Hold `inputs` for four clocks, then pulse `step`. Returns the ports in `read` as it does."""
    for name, value in inputs.items():
        ctx.set(getattr(dut, name), value)
    await ctx.tick().repeat(4)
    outputs = tuple(ctx.get(getattr(dut, name)) for name in read)
    ctx.set(dut.step, 1)
    await ctx.tick()
    ctx.set(dut.step, 0)
    return outputs
