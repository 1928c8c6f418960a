"""The published circuit, in ngspice."""

import numpy as np
import pytest

from sim.models import spice


@pytest.fixture(autouse=True)
def ngspice(peer):
    peer("ngspice")


@pytest.mark.parametrize(
    ("gain", "level"),
    [
        (spice.input_gain, 0),
        (spice.output_gain, -4),
        (lambda hertz: spice.output_gain(hertz, "microphone"), -35.5),
    ],
    ids=["input", "line", "microphone"],
)
def test_flat_for_the_modems_and_down_where_aliases_lie(gain, level):
    *band, alias = gain([30, 1200, 2200, 4800, 46_000])
    assert band[1] == pytest.approx(level, abs=1)
    assert np.ptp(band) < 1 and alias < band[1] - 8


def test_ptt_is_keyed_by_the_pin_and_not_by_its_pull_up():
    assert spice.ptt_volts("V 3.0") < 0.2
    assert spice.ptt_volts("V 0") > 4.99 and spice.ptt_volts("I 150u") > 4.99


@pytest.mark.slow
def test_converters_are_far_quieter_than_any_radio():
    assert spice.input_snr(1) > 50
    assert spice.output_snr("delta-sigma") > spice.output_snr("pwm") > 45
