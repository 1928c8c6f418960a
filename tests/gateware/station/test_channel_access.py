"""`ChannelAccess` alone, clock by clock, with its settings in a slow memory."""

import random

import numpy as np
import pytest

from gateware.station.access import ChannelAccess
from gateware.station.entries import Setting
from tests.support import simulate

UNIT = 8  # clocks: four samples of two
ALWAYS = range(10**6)
SETTINGS = {"delay": 5, "persistence": 255, "slot": 9, "tail": 3}


def run(clocks, *, budget=10.0, settings=None, **inputs):
    """The spans in which each output is high. Each of `inputs` is high in the clocks given."""
    dut, rng = ChannelAccess(sample_rate=400, budget=budget), random.Random(0)
    values = {Setting[name.upper()]: value for name, value in (SETTINGS | (settings or {})).items()}
    inputs = {"tick": range(0, clocks, 2), **inputs}
    rows = []

    async def bench(ctx):
        known = wanted = 0
        for clock in range(clocks):
            for name, high in inputs.items():
                ctx.set(getattr(dut, name), clock in high)
            ctx.set(dut.known, known)
            byte = values[wanted] if known else rng.getrandbits(8)
            ctx.set(dut.settings.as_value(), byte * 0x01010101)
            outputs = dut.key, dut.send, dut.unit, dut.asking, dut.wanted
            *row, asking, wanted = (await ctx.tick().sample(*outputs))[2:]
            known = asking and not known
            rows.append([*row, known and wanted == Setting.PERSISTENCE])

    simulate(dut, bench)
    edges = (np.flatnonzero(np.diff(each, prepend=0, append=0)) for each in np.transpose(rows))
    return dict(
        zip(("key", "send", "unit", "draw"), (e.reshape(-1, 2) for e in edges), strict=True)
    )


def units(clocks):
    return (np.asarray(clocks) / UNIT).tolist()


def about(*expected):
    """To within the few clocks that reading a setting takes."""
    return pytest.approx(list(expected), abs=0.65)


def test_nothing_happens_with_no_frame_but_time_passing():
    seen = run(50, duplex=range(20, 50), in_frame=range(10, 30))
    assert not len(seen["key"]) and not len(seen["send"])
    assert set(np.diff(seen["unit"][:, 0])) == {UNIT}


@pytest.mark.parametrize(("delay", "tail"), [(5, 3), (0, 0), (1, 1), (2, 17)])
def test_delay_and_tail_surround_the_frames(delay, tail):
    settings = {"delay": delay, "tail": tail}
    seen = run(300, settings=settings, pending=range(80), in_frame=range(70, 120))
    ((keyed, released),), ((opened, closed),) = seen["key"], seen["send"]
    assert keyed <= 3 and closed == 80
    assert units([opened - keyed, released - 120]) == about(delay, tail)
    assert opened - keyed >= delay * UNIT and released - 120 >= tail * UNIT


def test_a_frame_that_comes_in_the_tail_joins_the_transmission_and_gets_a_whole_tail():
    seen = run(150, pending=[*range(60), *range(75, 90)])
    ((_, released),) = seen["key"]
    assert seen["send"][1].tolist() == [76, 90] and units([released - 90]) == about(3)


@pytest.mark.parametrize("obstacle", ["carrier", "keyed"])
def test_waits_for(obstacle):
    assert 40 < run(50, pending=ALWAYS, **{obstacle: range(40)})["key"][0, 0] <= 43


@pytest.mark.parametrize("obstacle", ["carrier", "keyed"])
def test_what_comes_during_the_draw_still_stops_it(obstacle):
    assert not len(run(20, pending=range(5, 20), **{obstacle: range(6, 20)})["key"])


def test_duplex_heeds_neither_carrier_nor_luck_but_waits_for_ptt():
    seen = run(
        20,
        settings={"persistence": 0},
        pending=ALWAYS,
        carrier=ALWAYS,
        duplex=ALWAYS,
        keyed=range(9),
    )
    assert 9 < seen["key"][0, 0] <= 12


@pytest.mark.parametrize("slot", [1, 4])
def test_unlucky_draws_are_a_slot_apart(slot):
    seen = run(200, settings={"persistence": 0, "slot": slot}, pending=ALWAYS, noise=range(3, 9))
    assert units(np.diff(seen["draw"][:4, 0])) == about(*[slot + 0.2] * 3)


def test_the_least_persistence_is_lucky_in_the_end():
    assert len(run(1500, settings={"persistence": 0, "slot": 0}, pending=range(200, 1500))["key"])


@pytest.mark.parametrize(("duplex", "slots"), [((), 9), (ALWAYS, 0)], ids=["half", "full"])
def test_after_ptt_has_fallen_it_listens_for_a_slot(duplex, slots):
    pending = [*range(50), *range(90, 300)]
    seen = run(250, pending=pending, keyed=range(5, 110), duplex=duplex)
    assert units([seen["key"][1, 0] - 110]) == about(slots + 0.3)


@pytest.mark.parametrize("budget", [12, 70])
@pytest.mark.parametrize("duplex", [(), ALWAYS], ids=["half", "full"])
def test_the_budget_ends_a_transmission_and_a_rest_follows(budget, duplex):
    clocks = (2 * budget + 62) * UNIT
    seen = run(clocks, budget=(budget + 0.5) / 100, pending=ALWAYS, duplex=duplex)
    (first, ended), (second, _) = seen["key"]
    assert all(budget - 1 <= each <= budget for each in units(seen["send"][:, 1] - [first, second]))
    assert 50 <= (second - ended) / UNIT <= 51.5


def test_overtime_lets_a_frame_begin_after_the_budget():
    assert run(150, budget=0.1, pending=ALWAYS, overtime=range(140))["send"][0, 1] == 140


@pytest.mark.parametrize("persistence", [0, 127, 255])
def test_a_draw_is_lucky_as_often_as_asked(persistence):
    settings = {"delay": 0, "tail": 0, "slot": 0, "persistence": persistence}
    pending = {clock for clock in range(1500) if clock % 30 < 2}
    seen = run(1500, settings=settings, pending=pending)
    assert len(seen["draw"]) == 50
    least, most = {0: (0, 1), 127: (16, 34), 255: (50, 50)}[persistence]
    assert least <= len(seen["key"]) <= most


def luck(**inputs):
    settings = {"delay": 0, "tail": 0, "slot": 0, "persistence": 127}
    pending = {clock for clock in range(60, 900) if clock % 30 < 2}
    return run(900, settings=settings, pending=pending, **inputs)["key"][:, 0].tolist()


def test_noise_and_time_each_change_the_draws():
    once, twice = {0, 2, 4}, {0, 2, 4, 10}
    draws = [luck(noise=noise, tick=tick) for noise in (once, twice) for tick in ((), ALWAYS)]
    assert len(set(map(tuple, draws))) == 4 and all(5 < len(each) < 23 for each in draws)
