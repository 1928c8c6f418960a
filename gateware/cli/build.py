"""`build`: a design to a bitstream."""

from pathlib import Path

import click

from platforms import BOARDS
from platforms.build import build

from ..design import Design
from ._options import design_options

__all__ = ["command"]

_RESOURCES = {
    "logic_cells": "logic cells",
    "block_rams": "block RAMs",
    "sprams": "SPRAMs",
    "dsps": "DSPs",
}


@click.command("build")
@click.option("--board", type=click.Choice(list(BOARDS)), required=True)
@click.option("--out", type=click.Path(path_type=Path), help="Folder. Default: build/BOARD.")
@design_options
def command(board: str, out: Path | None, design: Design) -> None:
    """Write top.bin and report.json. Fails if timing is missed."""
    folder = out or Path("build", board)
    report = build(design, BOARDS[board], folder)
    for key, name in _RESOURCES.items():
        click.echo(f"{report[key]:5} of {report['available'][key]} {name}", err=True)
    click.echo(f"Fmax {report['fmax_mhz']} MHz, on a {report['clock_mhz']:g} MHz clock", err=True)
    click.echo(folder / "top.bin")
