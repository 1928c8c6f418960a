"""The constellation of a PSK receiver and the eye of an FSK one, from their traces."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import SubFigure
from numpy.typing import NDArray
from scipy import signal

from gateware.dsp.logarithm import OCTAVE
from sim.board.traces import Trace

__all__: list[str] = []

_PHASE, _LOUDNESS = "symbol_phase", "symbol_loudness"
# A filter's output at the edges and centres of symbols, and the values that are decided.
_WAVES, _DECIDED = ("eye", "filtered"), ("symbol", "centre")
_FINENESS = 12
_MOST_SWEEPS = 2000
_LIMIT = 2  # of a constellation's axes, in mean amplitudes


def has_pattern(names: Collection[str]) -> bool:
    """Whether traces with these names make a constellation or an eye."""
    return any(name in names for name in (_PHASE, *_WAVES))


def constellation(traces: Mapping[str, Trace]) -> NDArray[np.complex128]:
    """Each symbol against the receiver's reference, with a mean amplitude of 1."""
    phase = traces[_PHASE]
    turns, loudness = phase.values / 2**phase.shape.width, traces[_LOUDNESS].values
    points = (2 ** (loudness / OCTAVE) * np.exp(2j * np.pi * turns))[_in_signal(traces, _PHASE)]
    return np.asarray(points / abs(points).mean() if len(points) else points)


def eye(traces: Mapping[str, Trace]) -> NDArray[np.float64]:
    """Sweeps of the filtered signal, a row for each symbol, from the centre before to that after.

    The receiver works out two values a symbol, which is enough to fill in the rest.
    """
    name = next(name for name in _WAVES if name in traces)
    values, period = traces[name].values.astype(float), 2 * _FINENESS
    wanted = np.flatnonzero(_in_signal(traces, name)[2:-3]) + 2
    if len(wanted) < 2:
        return np.zeros((0, 2 * period + 1))
    # Centres swing further than edges.
    centres = max((wanted[wanted % 2 == side] for side in (0, 1)), key=lambda at: values[at].std())
    fine = signal.resample_poly(values, _FINENESS, 1, padtype="mean")
    return np.asarray(
        fine[_FINENESS * centres[:_MOST_SWEEPS, None] + np.arange(-period, period + 1)]
    )


def draw_pattern(figure: SubFigure, traces: Mapping[str, Trace]) -> None:
    """Draw the `constellation` or the `eye`, and beside it the spread of what is decided."""
    left, right = figure.subplots(1, 2)
    if _PHASE in traces:
        points = constellation(traces)
        left.plot(points.real, points.imag, ".", markersize=3, alpha=0.5, gid="constellation")
        left.set(xlim=(-_LIMIT, _LIMIT), ylim=(-_LIMIT, _LIMIT), aspect="equal")
        _label(left, f"Constellation of {len(points)} symbols", "In phase")
        right.hist((np.angle(points, deg=True) + 45) % 360 - 45, bins=90, range=(-45, 315))
        right.set_xticks([0, 90, 180, 270])
        _label(right, "Symbols at each phase", "Degrees")
    else:
        sweeps = eye(traces)
        times = np.linspace(-1, 1, sweeps.shape[1])
        lines = [np.c_[times, sweep] for sweep in sweeps]
        left.add_collection(LineCollection(lines, linewidths=0.6, alpha=0.2, gid="eye"))
        left.autoscale()
        left.set_xlim(-1, 1)
        _label(left, f"Eye of {len(sweeps)} symbols, after the receive filter", "Symbols")
        name = next(name for name in _DECIDED if name in traces)
        right.hist(traces[name].values[_in_signal(traces, name)], 60, orientation="horizontal")
        _label(right, "Levels as they are decided", "Symbols at each level")


def _label(axes: Axes, title: str, across: str) -> None:
    axes.set_title(title, fontsize=10)
    axes.set_xlabel(across, fontsize=9)
    axes.tick_params(labelsize=8)
    axes.grid(alpha=0.3)


def _in_signal(traces: Mapping[str, Trace], name: str) -> NDArray[np.bool_]:
    """Which values of a trace lie in a frame; or failing any, under carrier detect; or else all."""
    times = traces[name].times
    for gate in (traces[gate] for gate in ("frame", "carrier") if gate in traces):
        if gate.values.any():
            return np.asarray(np.interp(times, gate.times, gate.values) > 0.5)
    return np.ones(len(times), bool)
