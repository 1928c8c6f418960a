import numpy as np
import pytest

from gateware.dsp.oscillator import ORIGINAL_PRECISION, Precision, QuadratureOscillator
from tests.support import ORIGINAL_RATE, simulate


def waves(dut, tones):
    """`cos + j sin`, as a fraction of full scale, for a step on each of `tones`."""
    outputs = []

    async def bench(ctx):
        ctx.set(dut.step, 1)
        for tone in tones:
            ctx.set(dut.tone, tone)
            cos, sin = await ctx.tick().sample(dut.cos, dut.sin).until(dut.ready)
            outputs.append(complex(cos, sin))

    simulate(dut, bench)
    return np.array(outputs) / 2 ** (len(dut.cos) - 1)


def test_gives_the_original_constants_at_its_rate_and_word_sizes():
    dut = QuadratureOscillator(
        sample_rate=ORIGINAL_RATE, frequencies=(1200, 2200), precision=ORIGINAL_PRECISION
    )
    assert (dut.coefficients, dut.gains, dut.rescales) == ([8, 26], [16, 9], [9, 29])
    assert dut.start == 0x1D000
    assert dut.frequencies == pytest.approx([1219.2, 2198.8], abs=0.1)


@pytest.mark.parametrize(("rate", "tone"), [(60_000, 1200), (60_000, 2200), (8000, 387)])
def test_is_a_circle_at_the_frequency_asked(rate, tone):
    wave = waves(QuadratureOscillator(sample_rate=rate, frequencies=(tone,)), [0] * 600)
    turn = np.polyfit(np.arange(len(wave)), np.unwrap(np.angle(wave)), 1)[0]
    assert turn * rate / (2 * np.pi) == pytest.approx(tone, rel=6e-4)
    assert np.abs(wave) == pytest.approx(29 / 32, rel=0.01)


def test_equals_its_integer_model():
    dut = QuadratureOscillator(
        sample_rate=ORIGINAL_RATE, frequencies=(2200,), precision=ORIGINAL_PRECISION
    )
    assert (waves(dut, [0] * 200) * 2**17).tolist() == [complex(*pair) for pair in dut.model(200)]


def test_a_change_of_tone_keeps_phase_and_amplitude():
    tones = np.repeat([0, 1, 0, 1, 1, 0, 1, 0], 37)
    wave = waves(QuadratureOscillator(sample_rate=60_000, frequencies=(1200, 2200)), tones.tolist())
    ideal = 29 / 32 * np.exp(2j * np.pi * np.cumsum(np.where(tones, 2200, 1200)) / 60_000)
    assert np.abs(wave[1:] - ideal[:-1]).max() < 0.02


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"frequencies": ()}, "one or two tones"),
        ({"frequencies": (15_000,)}, "under 15000 Hz"),
        ({"frequencies": (1200,), "amplitude": 1}, "at most 0.95"),
        ({"frequencies": (1200,), "precision": Precision(coefficient=6)}, "more bits"),
    ],
)
def test_refuses(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        QuadratureOscillator(sample_rate=60_000, **arguments)
