"""`flash`: a design onto a board."""

from pathlib import Path

import click

from gateware.design import Design
from platforms import Board
from platforms.toolchain.flash import find_programmer, program, verify

from ._board import build_and_tell, build_options

__all__ = ["command"]


@click.command("flash")
@click.option("--sram", is_flag=True, help="Load the FPGA only, until the power goes off.")
@click.option("--programmer", metavar="PROGRAM", help="Default: the first that is installed.")
@build_options
def command(
    sram: bool, programmer: str | None, board: Board, out: Path | None, design: Design
) -> None:
    """Build if needed, then program the board."""
    if design.modes:
        board.require_warm_boot()
        if sram:
            raise click.UsageError("--modes loads its images from the flash; drop --sram")
    chosen = find_programmer(board, sram=sram, only=programmer)
    folder, complete = build_and_tell(design, board, out)
    if not complete:
        raise click.ClickException(
            "Xilinx ISE was not found, so there is no bitstream; put it on PATH, or set "
            "AMARANTH_ENV_ISE to its settings64.sh"
        )
    program(board, chosen, folder, sram=sram)
    if sram:
        where = "SRAM"
    elif verify(board, chosen, folder):
        where = "flash, and verified"
    else:
        where = f"flash; {chosen.program} cannot verify it"
    click.echo(f"Written to the {board.name} board's {where}", err=True)
    if design.modes:
        click.echo("Any saved settings still stand; `config --reset` forgets them", err=True)
