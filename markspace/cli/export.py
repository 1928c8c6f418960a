"""`export`: the core as Verilog."""

from pathlib import Path

import click

from gateware.design import Design
from platforms.toolchain.export import export_core

from ._options import design_options

__all__ = ["command"]


@click.command("export")
@click.option(
    "-o",
    "--out",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="Verilog file to write, or - for standard output.",
)
@click.option("--name", default="markspace", show_default=True, help="The module's name.")
@design_options
def command(out: Path, name: str, design: Design) -> None:
    """Write the link and modem as one Verilog module, with its ports described at the top."""
    if not out.parent.is_dir():
        raise click.UsageError(f"cannot write {out}: there is no folder {out.parent}")
    verilog = export_core(design, name=name)
    with click.open_file(out, "w", atomic=True) as file:
        file.write(verilog)
    click.echo(
        "For an iCE40, use the Yosys commands at the top of the file: Yosys 0.71's plain "
        "synth_ice40 corrupts the tables in block RAM.",
        err=True,
    )
