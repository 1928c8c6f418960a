"""Traces as a picture, or as a file for a wave viewer."""

import heapq
import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import repeat
from typing import BinaryIO, TextIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from vcd import VCDWriter

from sim.board.traces import Trace

__all__ = ["draw_traces", "write_vcd"]

_MOST_MARKERS = 300  # beyond this, dots only hide the line


def draw_traces(
    traces: Mapping[str, Trace], file: BinaryIO, *, title: str, kind: str = "png"
) -> None:
    """Draw `traces` one above another; those whose names share a first word share a panel.

    A trace called `bit` also gives the panel `clock`, with a stroke for each decision.
    """
    panels: dict[str, dict[str, Trace]] = defaultdict(dict)
    for name, trace in traces.items():
        first, _, rest = name.partition(" ")
        panels[first][rest] = trace
        if name == "bit":
            panels["clock"][""] = trace
    heights = [
        1 if all(trace.shape.width <= 2 for trace in panel.values()) else 2.6
        for panel in panels.values()
    ]
    figure = Figure(figsize=(11, 0.8 + 0.42 * sum(heights)), layout="constrained")
    column = figure.subplots(len(panels), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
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
    figure.align_ylabels()
    figure.suptitle(title, parse_math=False)
    figure.savefig(file, format=kind, dpi=90)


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
