"""`build`: a design to a bitstream."""

from pathlib import Path

import click

from gateware.design import Design
from platforms import Board

from ._board import build_and_tell, build_options

__all__ = ["command"]


@click.command("build")
@build_options
def command(board: Board, out: Path | None, design: Design) -> None:
    """Write top.bin and report.json. Fails if timing is missed."""
    folder, complete = build_and_tell(design, board, out)
    if not complete:
        click.echo(
            "Xilinx ISE was not found, so there is no bitstream yet. top.v and top.ucf are "
            f"written: run build_top.sh in {folder} where ISE 14.7 is installed",
            err=True,
        )
    click.echo(folder / ("top.bin" if complete else "build_top.sh"))
