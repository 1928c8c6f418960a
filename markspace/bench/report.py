"""What a suite is given: its settings, and somewhere to put tables and plots."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import click
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

__all__ = ["Report"]


class Report:
    """One run of the suite `name`, which writes `folder`/`name`.md and prints the same.

    `frames` is how many frames to send at each level, and `seed` is where randomness starts.
    """

    def __init__(self, name: str, *, folder: Path, frames: int = 20, seed: int = 1) -> None:
        self.folder, self.frames, self.seed = folder, frames, seed
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"{name}.md"
        self._path.write_text("")

    def text(self, line: str) -> None:
        """Add a line. It is saved at once, so an interrupted run keeps what it had."""
        click.echo(line)
        with self._path.open("a") as file:
            file.write(line + "\n")

    def table(self, title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a Markdown table, a row at a time as `rows` gives them."""
        self.text(f"## {title}\n")
        self.text(f"| {' | '.join(columns)} |\n{'|-' * len(columns)}|")
        for row in rows:
            self.text(f"| {' | '.join(map(_cell, row))} |")
        self.text("")

    def plot(
        self,
        name: str,
        panels: Mapping[str, Mapping[str, tuple[ArrayLike, ArrayLike]]],
        *,
        x_labels: Sequence[str],
        y_label: str = "Frames decoded (%)",
        y_scale: str = "linear",
    ) -> None:
        """Write `name`.png: titled `panels` side by side, each of named curves of (x, y)."""
        figure = Figure(figsize=(1 + 4 * len(panels), 3.9), layout="constrained")
        row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, (title, curves), x_label in zip(row, panels.items(), x_labels, strict=True):
            for number, (label, (x, y)) in enumerate(curves.items()):
                axes.plot(x, y, marker="osD^vx"[number % 6], markersize=4, label=label)
            axes.set(title=title, xlabel=x_label, yscale=y_scale)
            axes.grid(alpha=0.3)
        row[0].set_ylabel(y_label)
        legend = row[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
        self.figure(name, figure)

    def figure(self, name: str, figure: Figure) -> None:
        """Write `name`.png."""
        figure.savefig(self.folder / f"{name}.png", dpi=90)
        self.text(f"![{name}]({name}.png)\n")


def _cell(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else str(value)
