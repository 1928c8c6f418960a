import numpy as np
import pytest

from gateware.modems.bell202.band import BandFilter
from gateware.modems.bell202.correlator import ToneCorrelator
from gateware.modems.bell202.waveform import Waveform
from tests.support import put, simulate

TILTS = (0, 1, -1)
AMPLITUDE = 10_000


def correlator_for(waveform):
    band = BandFilter(waveform)
    return band, ToneCorrelator(waveform, band, tilts=TILTS, block=4, max_age=2, tag=8)


def measure(waveform, hertz, *, tone, tilt=0):
    """For a steady tone, at each age: the magnitude over its amplitude, and the phase error."""
    band, correlator = correlator_for(waveform)
    times = np.arange(band.decimation * 4 * correlator.taps) / 48_000
    filtered = band.model(np.rint(AMPLITUDE * np.cos(2 * np.pi * hertz * times)))
    ages = np.arange(int(correlator.ticks_per_bit))
    magnitudes, angles = correlator.model(
        filtered, tilt=TILTS.index(tilt), tone=tone, newest=len(filtered) - 1, age=ages
    )
    middles = times[-1] - correlator.delay - ages / correlator.ticks_per_bit / waveform.baud
    errors = np.angle(np.exp(2j * np.pi * (angles / 256 - hertz * middles)), deg=True)
    return magnitudes / AMPLITUDE, errors


def test_gateware_equals_the_model():
    rng = np.random.default_rng(0)
    _, dut = correlator_for(Waveform())
    samples = rng.integers(-32768, 32768, 200)
    tilt, tone, age = rng.integers([3, 2, 100], size=(50, 3)).T.tolist()
    got = []

    async def feed(ctx):
        await put(ctx, dut.i, samples.tolist())

    async def ask(ctx):
        for n in range(50):
            await put(
                ctx, dut.request, [{"tilt": tilt[n], "tone": tone[n], "age": age[n], "tag": n}]
            )
            ctx.set(dut.release, 1)
            await ctx.tick()
            ctx.set(dut.release, 0)

    async def read(ctx):
        ctx.set(dut.o.ready, 1)
        for _ in range(50 * (dut.taps + 3)):
            *_, valid, result = await ctx.tick().sample(dut.o.valid, dut.o.payload)
            if valid:
                got.append((result.tag, result.magnitude, result.angle))

    simulate(dut, read, background=[feed, ask])
    model = dut.model(samples, tilt=tilt, tone=tone, newest=np.arange(3, 200, 4), age=age)
    assert got == list(zip(range(50), *model, strict=True))


@pytest.mark.parametrize("waveform", [Waveform(), Waveform(baud=300, mark=1600, space=1800)])
@pytest.mark.parametrize("tone", [0, 1])
def test_gives_a_tones_amplitude_and_its_phase_between_samples(waveform, tone):
    gains, errors = measure(waveform, waveform.tones[tone], tone=tone)
    assert np.allclose(gains, 1, atol=0.04)
    assert abs(errors).max() < 4


@pytest.mark.parametrize("tone", [0, 1])
def test_the_other_tone_leaks_in_no_more_than_through_an_ideal_one_bit_sum(tone):
    gains, _ = measure(Waveform(), Waveform().tones[1 - tone], tone=tone)
    assert gains.max() < np.sinc(1000 / 1200) + 0.05


@pytest.mark.parametrize("tilt", [1, -1])
def test_a_tilt_is_6_db_an_octave(tilt):
    space, mark = (
        measure(Waveform(), hertz, tone=tone, tilt=tilt)[0].mean()
        for tone, hertz in enumerate(Waveform().tones)
    )
    assert space / mark == pytest.approx((2200 / 1200) ** tilt, rel=0.03)
