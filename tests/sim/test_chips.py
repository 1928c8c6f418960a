"""Each chip model on waveforms written out by hand: one that is right, and one for each rule."""

import pytest

from sim.models.chips.cs4344 import Cs4344Model
from sim.models.chips.cs5343 import Cs5343Model
from sim.models.chips.ltc1407a import Ltc1407aModel
from sim.models.chips.ltc2624 import Ltc2624Model
from sim.models.chips.ltc6912 import Ltc6912Model
from tests.support import simulate


def drive(chip, steps, watch=None):
    """Each step is levels and the ticks to hold them. Returns the broken rules, and `watch` at
    the end of each step."""
    broken, seen = [], []

    async def testbench(ctx):
        for levels, ticks in [*steps, ({}, 1)]:
            for pin, level in levels.items():
                ctx.set(getattr(chip, pin), level)
            if ticks:
                await ctx.tick().repeat(ticks)
            seen.append(None if watch is None else ctx.get(watch))
        broken.extend(rule for rule, fault in chip.faults.items() if ctx.get(fault))

    simulate(chip, testbench)
    return "; ".join(broken), seen


def spi(word, bits, *, half=5, setup=3, idle=0):
    steps = [({"sck": idle}, half), ({"cs_n": 0}, half)]
    for bit in f"{word:0{bits}b}":
        steps += [({"sck": 0}, half - setup), ({"mosi": int(bit)}, setup), ({"sck": 1}, half)]
    return [*steps, ({"sck": idle}, half), ({"cs_n": 1}, half)]


def test_preamplifier_takes_channel_b_first_at_the_limits_of_its_timing():
    chip = Ltc6912Model(clock_hz=100e6)
    broken, gains = drive(chip, [*spi(0x71, 8), ({"shdn": 1}, 1)], chip.gains)
    assert not broken
    assert [list(gains[at]) for at in (0, -3, -1)] == [[0, 0], [-1, -100], [0, 0]]


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        (spi(0x11, 8, half=4), "too short a time"),
        (spi(0x11, 8, setup=2), "too close to a rising SCK"),
        (spi(0x11, 8, idle=1), "CS changes while SCK is high"),
        (spi(0x11, 7), "wrong number of bits"),
        (spi(0x11, 9), "wrong number of bits"),
    ],
)
def test_preamplifier_faults(steps, rule):
    broken, _ = drive(Ltc6912Model(clock_hz=100e6), steps)
    assert broken.endswith(rule) and ";" not in broken


@pytest.mark.parametrize(
    ("steps", "codes"),
    [
        (spi(0x31ABC0, 24), [0, 0xABC, 0, 0]),
        (spi(0xFF3F123F, 32), [0x123] * 4),
        (spi(0x02ABC0, 24), [0] * 4),
        (spi(0x02ABC0, 24) + spi(0x120000, 24), [0, 0, 0xABC, 0]),
        (spi(0x02ABC0, 24) + spi(0x201230, 24), [0x123, 0, 0xABC, 0]),
        ([*spi(0x3FABC0, 24), ({"clr_n": 0}, 1)], [0] * 4),
    ],
)
def test_dac_commands(steps, codes):
    chip = Ltc2624Model(clock_hz=500e6)
    broken, seen = drive(chip, steps, chip.codes)
    assert (broken, list(seen[-1])) == ("", codes)


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        (spi(0x30ABC0, 24, half=4), "too short a time"),
        (spi(0x30ABC0, 24, setup=1), "too close to a rising SCK"),
        (spi(0x30ABC0, 25), "wrong number of bits"),
        (spi(0x70ABC0, 24), "no such command or address"),
        (spi(0x34ABC0, 24), "no such command or address"),
    ],
)
def test_dac_faults(steps, rule):
    broken, _ = drive(Ltc2624Model(clock_hz=500e6), steps)
    assert broken.endswith(rule) and ";" not in broken


def conversion(clocks=34, *, half=2):
    pulse = [({"conv": 1}, 2), ({"conv": 0}, 2)]
    return pulse + [({"sck": 1}, half), ({"sck": 0}, half)] * clocks


def test_adc_gives_the_conversion_before_in_clocks_3_to_16_and_19_to_32():
    chip = Ltc1407aModel(clock_hz=200e6)
    steps = [({"codes": [6553, -6553]}, 1), *conversion(), ({"codes": [0, 0]}, 1), *conversion()]
    broken, seen = drive(chip, steps, chip.sdo)
    bits = "".join(map(str, seen[-69:-1:2]))
    assert (broken, bits[2:16], bits[18:32]) == ("", "01100110011001", "10011001100111")


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        (conversion(33) + conversion(), "34 clocks of the last frame"),
        ([({"conv": 1, "sck": 1}, 2)], "while SCK is high"),
        (conversion(half=1), "faster than 51 MHz"),
        ([*conversion(5), ({}, 2000)], "inside a frame"),
    ],
)
def test_adc_faults(steps, rule):
    broken, _ = drive(Ltc1407aModel(clock_hz=200e6), steps)
    assert broken.endswith(rule) and ";" not in broken


def i2s(words, *, slots=32, half=2, mclk=((0, 1),), late=None):
    """Channels from the left, a step to each tick. The pin `late` changes as SCLK rises."""
    steps = []
    for channel, word in enumerate(words):
        for bit in f"0{word:024b}".ljust(slots, "0"):
            levels = {"lrck": channel % 2, "sdin": int(bit)}
            for tick in range(2 * half):
                first, second = mclk[len(steps) % len(mclk)]
                clocks = {"sclk": tick // half, "mclk": {"first": first, "second": second}}
                due = {pin: level for pin, level in levels.items() if pin != late or tick >= half}
                steps.append(({**clocks, **due}, 1))
    return steps


WORDS = [0x123456, 0xFEDCBA] * 3


def test_i2s_dac_takes_words_one_clock_after_lrck():
    chip = Cs4344Model(clock_hz=12e6)
    broken, seen = drive(chip, i2s(WORDS), chip.codes)
    assert (broken, list(seen[-1])) == ("", [0x123456, 0xFEDCBA - 2**24])


@pytest.mark.parametrize(
    ("clock_hz", "steps", "rule"),
    [
        (16e6, i2s(WORDS), "no mode has this sample rate"),
        (12e6, i2s(WORDS, mclk=[(0, 0)]), "no mode has this sample rate"),
        (24e6, i2s(WORDS, half=4, mclk=[(0, 0), (0, 1)]), "45 to 55 %"),
        (12e6, i2s(WORDS, slots=31), "32 SCLK periods"),
        (12e6, i2s(WORDS, late="lrck"), "other than as SCLK falls"),
        (12e6, i2s(WORDS, late="sdin"), "too close to a rising SCLK"),
    ],
)
def test_i2s_dac_faults(clock_hz, steps, rule):
    assert rule in drive(Cs4344Model(clock_hz=clock_hz), steps)[0]


@pytest.mark.parametrize(("clock_hz", "legal"), [(12e6, True), (8e6, False)])
def test_i2s_adc_gives_left_then_right_and_has_no_mode_at_31_khz(clock_hz, legal):
    chip = Cs5343Model(clock_hz=clock_hz)
    steps = [({pin: at[pin] for pin in at if pin != "sdin"}, 1) for at, _ in i2s(WORDS)]
    broken, seen = drive(chip, [({"codes": [0x123456, -2]}, 0), *steps], chip.sdout)
    bits = "".join(map(str, seen[3::4]))[-64:]
    assert (int(bits[1:25], 2), int(bits[33:57], 2)) == (0x123456, 0xFFFFFE)
    assert ("no mode" not in broken) == legal == (not broken)
