"""Traces as a picture, or as a file for a wave viewer."""

import heapq
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, BinaryIO, TextIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from vcd import VCDWriter

from sim.board.traces import Trace

from .overview import Mark, Overview
from .patterns import draw_pattern

__all__ = ["draw_traces", "write_vcd"]

_MOST_MARKERS = 300  # beyond this, dots only hide the line
_MOST_OUTLINE_POINTS = 2000
_OVERVIEW_INCHES = 1.3
_PATTERN_INCHES = 3.6
_LABEL_CHARACTERS = 110  # across the picture
_FRAME_SHADE: dict[str, Any] = {"color": "tab:green", "alpha": 0.4, "linewidth": 0.5}


def draw_traces(
    traces: Mapping[str, Trace],
    file: BinaryIO,
    *,
    title: str,
    kind: str = "png",
    overview: Overview | None = None,
    pattern: Mapping[str, Trace] | None = None,
) -> None:
    """Save the `figure_of` these."""
    figure = figure_of(traces, title=title, overview=overview, pattern=pattern)
    figure.savefig(file, format=kind, dpi=90)


def figure_of(
    traces: Mapping[str, Trace],
    *,
    title: str,
    overview: Overview | None,
    pattern: Mapping[str, Trace] | None = None,
) -> Figure:
    """`traces` in a column, under any `overview`, and any `pattern`'s eye or constellation."""
    panels = _panels_of(traces)
    heights = [
        1 if all(trace.shape.width <= 2 for trace in panel.values()) else 2.6
        for panel in panels.values()
    ]
    inches = [
        *[_OVERVIEW_INCHES] * bool(overview),
        *[_PATTERN_INCHES] * bool(pattern),
        0.8 + 0.42 * sum(heights),
    ]
    figure = Figure(figsize=(11, sum(inches)), layout="constrained")
    parts = figure.subfigures(len(inches), height_ratios=inches, squeeze=False)[:, 0]
    column = parts[-1].subplots(len(panels), sharex=True, height_ratios=heights, squeeze=False)[
        :, 0
    ]
    _draw_panels(column, panels)
    if overview:
        _draw_overview(parts[0].subplots(), overview, shown=column[0].get_xlim())
        _shade_frames(column, overview.marks)
    if pattern:
        draw_pattern(parts[-2], pattern)
    parts[-1].align_ylabels()
    figure.suptitle(title, parse_math=False)
    return figure


def _panels_of(traces: Mapping[str, Trace]) -> dict[str, dict[str, Trace]]:
    """Traces whose names share a first word share a panel. `bit` also gives the panel `clock`."""
    panels: dict[str, dict[str, Trace]] = defaultdict(dict)
    for name, trace in traces.items():
        first, _, rest = name.partition(" ")
        panels[first][rest] = trace
        if name == "bit":
            panels["clock"][""] = trace
    return panels


def _draw_overview(axes: Axes, overview: Overview, *, shown: tuple[float, float]) -> None:
    times, peaks = overview.outline
    starts = np.arange(0, len(times), len(times) // _MOST_OUTLINE_POINTS + 1)
    axes.fill_between(times[starts], np.maximum.reduceat(peaks, starts), color="0.7", linewidth=0)
    for mark in overview.marks:
        axes.axvspan(mark.start, mark.end, gid="frame", **_FRAME_SHADE)
    axes.axvspan(shown[0] / 1000, shown[1] / 1000, fill=False, edgecolor="tab:red")
    axes.set(yticks=[], ylim=(0, None))
    axes.set_ylabel("frames", rotation=0, ha="right", va="center")
    axes.set_xlabel(
        "Seconds of audio, with the frames found in green. The red box is shown below.",
        fontsize=9,
    )
    axes.tick_params(labelsize=8)
    axes.margins(x=0)


def _shade_frames(column: Sequence[Axes], marks: Sequence[Mark]) -> None:
    left, right = column[0].get_xlim()
    inside = [mark for mark in marks if 1000 * mark.end > left and 1000 * mark.start < right]
    for start, end, label in inside:
        start, end = max(left, 1000 * start), min(right, 1000 * end)
        for axes in column:
            axes.axvspan(start, end, **{**_FRAME_SHADE, "alpha": 0.1})
        room = int(_LABEL_CHARACTERS * (end - start) / (right - left))
        text = label if len(label) <= room else f"{label[: max(0, room - 3)]}..."[:room]
        above = column[0].get_xaxis_transform()
        column[0].text(start, 1.03, text, transform=above, fontsize=8, parse_math=False)
    column[0].set_xlim(left, right)


def _draw_panels(column: Sequence[Axes], panels: Mapping[str, Mapping[str, Trace]]) -> None:
    for axes, (name, panel) in zip(column, panels.items(), strict=True):
        for label, trace in panel.items():
            if name == "clock" and not label:
                axes.vlines(1000 * trace.times, 0, 1, linewidth=0.7)
                axes.set_yticks([])
            else:
                _draw(axes, trace, label)
        if len(panel) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
        words = [name, *panel] if len(panel) == 1 else [name]
        axes.set_ylabel(
            " ".join(words).replace("_", " ").strip(), rotation=0, ha="right", va="center"
        )
        axes.tick_params(labelsize=8)
        axes.margins(x=0)
        axes.grid(alpha=0.3)
    column[-1].set_xlabel("Time in the audio (ms)")
    column[-1].ticklabel_format(axis="x", useOffset=False)


def _draw(axes: Axes, trace: Trace, label: str) -> None:
    milliseconds = 1000 * trace.times
    if trace.shape.width <= 2 and not trace.shape.signed:
        top = 2**trace.shape.width - 1
        axes.step(milliseconds, trace.values, where="post", linewidth=1, label=label)
        axes.set(ylim=(-0.25 * top, 1.25 * top), yticks=(0, top))
    else:
        marker = "." if len(milliseconds) <= _MOST_MARKERS else ""
        axes.plot(
            milliseconds, trace.values, linewidth=0.8, marker=marker, markersize=3, label=label
        )


def write_vcd(traces: Mapping[str, Trace], file: TextIO) -> None:
    """Write `traces` as a value change dump, on the audio's time scale.

    Signed values are two's complement. `clock` changes level at each value of a trace called `bit`.
    """
    if "bit" in traces:
        bit = traces["bit"]
        traces = {**traces, "clock": bit._replace(values=np.arange(len(bit.times)) % 2)}
    with VCDWriter(file, timescale="1 ns", date="") as writer:
        changes = []
        for name, (times, values, shape) in traces.items():
            kind = "integer" if shape.signed else "wire"
            variable = writer.register_var("receiver", re.sub(r"\W", "_", name), kind, shape.width)
            nanoseconds = np.rint(times * 1e9).astype(np.int64).tolist()
            changes.append(zip(nanoseconds, repeat(variable), values.tolist()))
        for time, variable, value in heapq.merge(*changes, key=lambda change: change[0]):
            writer.change(variable, time, value)
