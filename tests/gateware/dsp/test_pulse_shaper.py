import numpy as np
import pytest

from gateware.dsp.pulse_shaper import Pulse, PulseShaper
from tests.support import pass_through, put, simulate

BITS = np.random.default_rng(2).integers(0, 2, 24).tolist()


def triangle(time):
    return 0.4 * np.maximum(0, 1 - abs(time) / 2)


def shape(shaper, bit_samples, *, stalls=False):
    """The samples from the first bit's arrival on, and the time of each from its instant."""
    count = round((len(BITS) + 6) * bit_samples)
    got = pass_through(shaper, BITS, clocks=(count + 8) * (shaper.clocks + 1), stalls=stalls)
    # One sample of silence comes first.
    samples = np.array([list(sample) for sample in got[1 : count + 1]]) / 32767
    return samples, np.arange(count) / bit_samples - shaper.delay


@pytest.mark.parametrize(("rate", "baud"), [(48_000, 9600), (240_000, 56_000)])
@pytest.mark.parametrize("stalls", [False, True])
def test_gives_the_sum_of_its_pulses_and_then_silence(rate, baud, stalls):
    shaper = PulseShaper([Pulse(triangle, 2)], sample_rate=rate, baud=baud)
    samples, times = shape(shaper, rate / baud, stalls=stalls)
    wanted = sum((2 * bit - 1) * triangle(times - n) for n, bit in enumerate(BITS))
    assert abs(samples[:, 0] - wanted).max() < 1e-4
    assert not samples[-4:].any()


def test_two_channels_take_symbols_in_turn():
    shaper = PulseShaper([Pulse(triangle, 2)], sample_rate=4, baud=1, channels=2)
    samples, times = shape(shaper, 4)
    pulses = [(2 * bit - 1) * triangle(times - n) for n, bit in enumerate(BITS)]
    assert abs(samples - np.c_[sum(pulses[::2]), sum(pulses[1::2])]).max() < 1e-4


def test_a_pulse_can_be_signed_by_its_neighbours():
    shaper = PulseShaper([Pulse(triangle, 2, (-1, 0, 1))], sample_rate=4, baud=1)
    samples, times = shape(shaper, 4)
    signs = 2 * np.array(BITS) - 1
    wanted = sum(signs[n - 1 : n + 2].prod() * triangle(times - n) for n in range(1, len(BITS) - 1))
    inside = (times >= 2) & (times <= len(BITS) - 3)
    assert abs(samples[:, 0] - wanted)[inside].max() < 1e-4


def test_sending_covers_every_sample_that_is_not_silence():
    shaper, seen = PulseShaper([Pulse(triangle, 2)], sample_rate=4, baud=1), []

    async def send(ctx):
        await put(ctx, shaper.i, [1, 1])

    async def watch(ctx):
        ctx.set(shaper.o.ready, 1)
        for _ in range(250):
            *_, valid, sample, sending = await ctx.tick().sample(
                shaper.o.valid, shaper.o.payload[0], shaper.sending
            )
            if valid and sample:
                seen.append(sending)
        assert not ctx.get(shaper.sending)

    simulate(shaper, watch, background=[send])
    assert seen == [1] * 19


@pytest.mark.parametrize(
    ("pulse", "options", "message"),
    [
        (triangle, {"baud": 3}, "at most 2, not 3"),
        (triangle, {"baud": 1, "channels": 3}, "one or two channels, not 3"),
        (lambda time: 2 * triangle(time), {"baud": 1}, "add up to 1.60 of full scale"),
    ],
)
def test_refuses_what_it_cannot_shape(pulse, options, message):
    with pytest.raises(ValueError, match=message):
        PulseShaper([Pulse(pulse, 2)], sample_rate=4, **options)
