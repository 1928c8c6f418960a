import numpy as np
import pytest

from gateware.design import Design
from gateware.frontends.parallel import LadderDac
from gateware.top import Top
from markspace.bench.duplex import exchange
from sim.board.pins import PinBench
from tests.support import simulate


def codes_for(sample, *, bits):
    dac, codes = LadderDac(bits=bits), []

    async def bench(ctx):
        ctx.set(dac.i, sample)
        for _ in range(256):
            await ctx.tick()
            codes.append(ctx.get(dac.o))

    simulate(dac, bench)
    return np.array(codes)


@pytest.mark.parametrize("bits", [4, 8])
@pytest.mark.parametrize("sample", [-32768, -12345, 0, 77, 23456])
def test_ladder_dithers_between_two_codes_to_the_exact_mean(sample, bits):
    codes = codes_for(sample, bits=bits)
    assert np.ptp(codes) <= 1
    assert codes.mean() == pytest.approx((sample + 32768) / 2 ** (16 - bits), abs=1 / 256)


def test_ladder_does_not_wrap_at_the_top():
    assert set(codes_for(32767, bits=4)) == {15}


@pytest.mark.parametrize(
    ("frontend", "fastest", "too_fast"),
    [("sigma-delta", 24_000, 38_400), ("i2s", 19_200, 24_000), ("ltc", 9600, 19_200)],
)
def test_other_front_ends_take_what_they_can_and_point_to_this_one(frontend, fastest, too_fast):
    top = Top(Design(modem="g3ruh", baud=fastest, frontend=frontend), clock_hz=12e6)
    assert top.design.baud == fastest
    for options in ({"modem": "g3ruh", "baud": too_fast}, {"modem": "msk"}):
        with pytest.raises(ValueError, match="use --frontend parallel"):
            Top(Design(frontend=frontend, **options), clock_hz=12e6)


def test_refuses_a_serial_port_slower_than_the_line():
    design = Design(
        link="kiss", modem="g3ruh", baud=307_200, frontend="parallel", serial_baud=230_400
    )
    with pytest.raises(ValueError, match="use --serial-baud 460800"):
        Top(design, clock_hz=12e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("modem", "baud", "frames"), [("g3ruh", 307_200, 20), ("g3ruh", 76_800, 8), ("msk", 56_000, 5)]
)
def test_line_stays_full_both_ways_with_nothing_lost(modem, baud, frames):
    design = Design(
        link="kiss", modem=modem, baud=baud, frontend="parallel", full_duplex=True, tx_delay=0.01
    )
    bench = PinBench(design)
    for traffic in exchange(bench, frames=frames, seed=7):
        assert traffic.lost == 0 and traffic.share >= 0.9
    assert not bench["led_overflow"]
