"""What the commands that build for a board share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from gateware.design import Design
from gateware.hosts import HOSTS
from platforms import BOARDS, Board, Pin, find_board
from platforms.toolchain.build import build
from platforms.toolchain.flow import RESOURCES
from platforms.toolchain.images import build_images

from ._modes import modes_option
from ._options import design_options

__all__ = ["board_option", "build_and_tell", "build_options", "pin_lines"]

_Command = Callable[..., Any]


def board_option(*, required: bool) -> Callable[[_Command], _Command]:
    return click.option(
        "--board",
        required=required,
        metavar="NAME|FILE.py",
        callback=lambda context, option, name: None if name is None else find_board(name),
        help=f"One of {', '.join(BOARDS)}; or a board file of your own.",
    )


def build_options(command: _Command) -> _Command:
    """Pass `command` a `board`, a `design` with that board's defaults, and a folder `out`."""
    out = click.option(
        "--out", type=click.Path(file_okay=False, path_type=Path), help="Default: build/BOARD."
    )
    return board_option(required=True)(out(modes_option(design_options(command))))


def pin_lines(pins: Mapping[str, Pin]) -> list[str]:
    return [f"{name:16}{pin.package + ' ':6}{pin.label}" for name, pin in pins.items()]


def _use_lines(report: Mapping[str, Any]) -> list[str]:
    lines = [f"The image for {', '.join(report['modes'])}:"] if "modes" in report else []
    for key, words in RESOURCES.items():
        if report["available"][key]:
            lines.append(f"{report[key]:5} of {report['available'][key]} {words}")
    if report["fmax_mhz"]:
        lines.append(f"Fmax {report['fmax_mhz']} MHz, on a {report['clock_mhz']:g} MHz clock")
    return lines


def build_and_tell(design: Design, board: Board, out: Path | None) -> tuple[Path, bool]:
    """Build, and print the pins, use and timing. Returns the folder, and if it has a bitstream."""
    folder = out or Path("build", board.name)
    report = (build_images if design.modes else build)(design, board, folder)
    lines = [f"  {line}" for line in pin_lines(board.place(report["pins"]))]
    for image in report.get("images", [report]):
        lines += _use_lines(image)
    for name, hz in HOSTS[design.host].domains.items():
        lines.append(f"Fmax {report[f'{name}_fmax_mhz']} MHz, on the {hz / 1e6:g} MHz {name} clock")
    if "serial_tx" in report["pins"]:
        lines.append(f"The serial port runs at {report['options']['serial_baud']} baud")
    click.echo("\n".join([*lines, *board.notes]), err=True)
    return folder, bool(report["bitstreams"])
