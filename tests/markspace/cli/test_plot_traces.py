"""What `plot` shows is what was sent."""

import re

import numpy as np
import pytest
import soundfile

from gateware.design import Design
from markspace.overview import Overview
from markspace.plots import figure_of
from sim.board.traces import Scope
from tests.support import hdlc_bits, packet_audio, stuffed, ui_frame

FIRST, SECOND = ui_frame(b"first $5"), ui_frame(b"second")
AUDIO = np.concatenate(
    [np.zeros(4800, np.int16), packet_audio(FIRST), np.zeros(9600, np.int16), packet_audio(SECOND)]
)
START = 0.1 + 30 * 8 / 1200  # of the first frame
LAG = 24 / 1200  # at most, through the receiver


def read_vcd(path):
    """Each signal's times and values."""
    head, _, body = path.read_text().partition("$enddefinitions $end")
    names = dict(re.findall(r"\$var \w+ \d+ (\S+) (\w+)", head))
    changes, now = {name: [] for name in names.values()}, 0
    for line in body.splitlines():
        if line.startswith("#"):
            now = int(line[1:]) / 1e9
        elif found := re.fullmatch(r"b([01]+) (\S+)|([01])(\S+)", line):
            changes[names[found[2] or found[4]]].append((now, int(found[1] or found[3], 2)))
    return {name: np.array(rows).T for name, rows in changes.items()}


def at(signal, times):
    return signal[1][np.searchsorted(signal[0], times, "right") - 1].astype(int)


def test_by_default_it_shows_the_first_frames_opening_bits(markspace, tmp_path):
    soundfile.write(tmp_path / "in.wav", AUDIO, 48_000)
    outputs = ("--vcd", tmp_path / "out.vcd", "-o", tmp_path / "out.svg")
    done = markspace("plot", tmp_path / "in.wav", *outputs)
    assert b"Found 2 frames" in done.stderr and b"first $5" in (tmp_path / "out.svg").read_bytes()
    signals = read_vcd(tmp_path / "out.vcd")

    times, values = signals["input"]
    assert (
        values.astype(np.uint16).view(np.int16) == AUDIO[np.rint(times * 48_000).astype(int)]
    ).all()
    decisions = signals["clock"][0]
    bits = "".join("10"[change] for change in abs(np.diff(at(signals["bit"], decisions))))
    assert len(bits) > 60 and bits in hdlc_bits(FIRST)
    opening = bits.index("01111110" + stuffed(FIRST)[:40]) + 8
    assert signals["frame"][0][signals["frame"][1] == 1] == pytest.approx(
        [decisions[opening]], abs=4 / 1200
    )
    assert signals["carrier"][1].all()


def test_the_figure_draws_each_trace_and_marks_each_frame():
    blocks = np.array_split(AUDIO[:, None], 20)
    with Overview(Design(), blocks, until=None, beyond=9) as overview:
        traces = Scope(Design()).record(overview.replay(), start=START, duration=0.05)
        figure = figure_of(traces, title="", overview=overview)
    panels = {axes.get_ylabel(): axes for axes in figure.axes}

    first, second = (patch for patch in panels["frames"].patches if patch.get_gid() == "frame")
    assert 0 <= first.get_x() - START < LAG
    assert first.get_width() == pytest.approx((len(stuffed(FIRST)) + 8) / 1200, abs=8 / 1200)
    assert second.get_x() + second.get_width() == pytest.approx(len(AUDIO) / 48_000, abs=LAG)

    (line,) = panels["input"].lines
    assert (line.get_ydata() == AUDIO[np.rint(line.get_xdata() * 48).astype(int)]).all()
    # Mark is the stronger whenever the input had the lower tone, a moment before.
    lines = {line.get_label(): line for line in panels["magnitude"].lines}
    places = np.rint(lines["mark"].get_xdata() * 48).astype(int)
    ahead = lines["mark"].get_ydata() - lines["space"].get_ydata()[: len(places)]
    wave = AUDIO / 16_384
    slowness = wave[1:-1] ** 2 - wave[2:] * wave[:-2]  # Teager's operator: the frequency squared
    slowness = -np.convolve(slowness, np.ones(40), "same")
    assert max(np.corrcoef(ahead, slowness[places - lag])[0, 1] for lag in range(0, 400, 4)) > 0.9
