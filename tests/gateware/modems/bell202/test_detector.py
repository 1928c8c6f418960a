import numpy as np

from gateware.modems.bell202.detector import START, SequenceDetector
from gateware.modems.bell202.lanes import LANES
from tests.support import put, simulate

ALONE = next(number for number, lane in enumerate(LANES) if not lane.coherent)
# Bell 202 at 1200 baud, in 256ths of a turn.
LOOPS = {"advance": round(1700 / 1200 * 256) % 256, "swing": round(-250 / 1200 * 256) % 256}


def correlations(rng, tones, ebn0_db):
    """What ideal one-bit correlators give for `tones` in noise, as magnitude and angle."""
    hertz = np.repeat(np.where(tones, 1200, 2200), 16)
    wave = np.exp(2j * np.pi * (np.cumsum(hertz) - hertz / 2) / 19_200)
    spread = np.sqrt(8 / 10 ** (ebn0_db / 10))
    wave += rng.normal(0, spread, len(wave)) + 1j * rng.normal(0, spread, len(wave))
    references = np.exp(-2j * np.pi * np.outer(np.arange(16) - 7.5, [2200, 1200]) / 19_200)
    sums = wave.reshape(-1, 16) @ references * 100
    pairs = np.stack([abs(sums), np.angle(sums) / (2 * np.pi) * 256], axis=-1)
    return (np.rint(pairs).astype(int) % [65536, 256]).tolist()


def errors(lane, ebn0_db):
    rng = np.random.default_rng(0)
    tones, survivors, decided = rng.integers(2, size=5000), START, []
    for bit in correlations(rng, tones, ebn0_db):
        survivors, recent, _ = SequenceDetector.model(
            survivors, bit, lane=lane, settled=True, **LOOPS
        )
        decided.append(recent >> 5 & 1)
    return np.count_nonzero(decided[25:] != tones[20:-5])


def test_phase_saves_most_of_the_errors_that_deciding_each_bit_alone_makes():
    # For orthogonal tones decided alone, theory gives exp(-Eb/2N0) / 2, which is 4 % here.
    alone = errors(ALONE, 7)
    assert 150 < alone < 300
    assert errors(0, 7) < alone / 10


def test_gateware_equals_the_model_while_its_metrics_wrap():
    rng, dut = np.random.default_rng(0), SequenceDetector()
    survivors = dict.fromkeys([0, 1, ALONE], START)

    async def bench(ctx):
        for lane in rng.choice(list(survivors), 150).tolist():
            tones = rng.integers([65536, 256], size=(2, 2)).tolist()
            advance, swing, settled = rng.integers([256, 256, 2]).tolist()
            loops = {"advance": advance, "swing": swing, "settled": settled}
            for name, value in loops.items():
                ctx.set(getattr(dut, name), value)
            for tone, (magnitude, angle) in enumerate(tones):
                tag = {"lane": lane, "tone": tone}
                await put(ctx, dut.i, [{"magnitude": magnitude, "angle": angle, "tag": tag}])
            ctx.set(dut.o.ready, 1)
            await ctx.tick().repeat(12)
            survivors[lane], *expected = dut.model(survivors[lane], tones, lane=lane, **loops)
            assert ctx.get(dut.o.valid) and ctx.get(dut.lane) == lane
            assert [ctx.get(dut.o.payload.recent), ctx.get(dut.o.payload.error)] == expected

    simulate(dut, bench)
    assert survivors[ALONE][0].metric > 2**19
