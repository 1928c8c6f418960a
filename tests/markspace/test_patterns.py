"""`plot`'s constellation and eye show the signal that was sent."""

import re

import numpy as np
import pytest
import soundfile

from gateware.design import Design
from markspace.patterns import constellation, eye
from sim.board.traces import Scope
from sim.models import g3ruh
from sim.models.channels import at_level, white_noise
from sim.models.psk import MODES

QPSK = MODES[3]
BITS = np.random.default_rng(0).integers(2, size=2000)


def traces_of(audio, **design):
    return Scope(Design(framing="hdlc", **design)).record(
        [at_level(audio)[:, None]], start=0.1, duration=0.5
    )


@pytest.mark.parametrize("mode", [QPSK, pytest.param(MODES[2], marks=pytest.mark.slow)], ids=str)
def test_the_constellation_stands_still_and_spreads_as_the_noise_does(mode):
    audio = white_noise(
        np.random.default_rng(0), mode.modulate(BITS, offset=40), 12, baud=mode.baud
    )
    points = constellation(traces_of(audio, modem=mode.modem, baud=mode.baud))
    phases = np.exp(2j * np.pi * np.arange(2**mode.bits) / 2**mode.bits)
    misses = abs(points[:, None] - phases)
    assert len(points) == pytest.approx(600, abs=2)
    assert np.bincount(misses.argmin(axis=1)).min() > 0.7 * len(points) / len(phases)
    noise = 10 ** (-12 / 10) / mode.bits
    assert (misses.min(axis=1) ** 2).mean() == pytest.approx(noise, rel=0.25)


@pytest.mark.parametrize("skipped", [0, 1])
def test_the_eye_is_open_at_its_middle_and_crosses_either_side(skipped):
    traces = traces_of(g3ruh.modulate(BITS), modem="g3ruh")
    for name in {"eye", "filtered"} & set(traces):
        times, values, _ = traces[name]
        traces[name] = traces[name]._replace(times=times[skipped:], values=values[skipped:])
    sweeps = eye(traces)[10:-30]
    opening = abs(sweeps).min(axis=0) / abs(sweeps).max()
    quarter = len(opening) // 4
    assert len(sweeps) > 900
    assert opening[:: 2 * quarter].min() > 0.5 and opening[quarter :: 2 * quarter].max() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("span", "symbols"), [((), 512), (("--duration", 0.1), 120)])
def test_plot_draws_the_constellation(markspace, tmp_path, span, symbols):
    soundfile.write(tmp_path / "in.wav", at_level(QPSK.modulate(BITS)), 48_000)
    options = ("--modem", "qpsk", "--start", 0.1, *span, "-o", tmp_path / "out.svg")
    markspace("plot", tmp_path / "in.wav", *options)
    drawn = re.search(r"Constellation of (\d+)", (tmp_path / "out.svg").read_text())
    assert int(drawn[1]) == pytest.approx(symbols, abs=2)
