"""`list`: what there is to choose from."""

from collections.abc import Mapping
from typing import Any

import click

from gateware.design import Design
from gateware.framing import FRAMINGS
from gateware.frontends import FRONTENDS
from gateware.hosts import HOSTS
from gateware.links import LINKS
from gateware.modems import MODEMS
from gateware.modes import MODES
from platforms import BOARDS, Board

from ._board import board_option, pin_lines

__all__ = ["command"]

_PARTS: dict[str, Mapping[str, Any]] = {
    "Host ports (--host)": HOSTS,
    "Links (--link)": LINKS,
    "Framings (--framing)": FRAMINGS,
    "Modems (--modem)": MODEMS,
    "Front ends (--frontend)": FRONTENDS,
}


@click.command("list")
@board_option(required=False)
def command(board: Board | None) -> None:
    """Show the modes, links, modems, front ends and boards, with their pins; or one board."""
    if board:
        _show(board)
        return
    _show_modes()
    for title, table in _PARTS.items():
        click.echo(title)
        for name, part in table.items():
            click.echo(f"  {name:18}{part.summary}")
            if part.options:
                click.echo(f"  {'':18}  takes {' '.join(map(Design.flag, part.options))}")
        click.echo()
    click.echo("Boards (--board), with each signal's FPGA pin and where to find it")
    for each in BOARDS.values():
        first = next(other for other in BOARDS.values() if other.pins is each.pins)
        if first is each:
            _show(each)
        else:
            click.echo(f"  {each.name:18}{each.summary}; pins as on {first.name}")


def _show_modes() -> None:
    row = "  {:18}{:>6}  {:9}{:>6}  {:10}{:11}{}".format
    click.echo("Modes (--mode), by name or number; 0 to 14 are the NinoTNC's")
    click.echo(row("name", "number", "modem", "baud", "framing", "tones", "radio"))
    for mode in MODES.values():
        tones = "/".join(map(str, mode.tones or ()))
        click.echo(
            row(mode.name, mode.number, mode.modem, mode.baud, mode.framing, tones, mode.radio)
        )
    click.echo()


def _show(board: Board) -> None:
    lines = [*board.notes, *pin_lines(board.pins)]
    if board.defaults:
        options = (f"{Design.flag(name)} {value}" for name, value in board.defaults.items())
        lines.insert(0, f"Defaults: {' '.join(options)}")
    if board.second_choices:
        lines += ["Where a front end takes their place:", *pin_lines(board.second_choices)]
    for wired in dict.fromkeys(board.wired.values()):
        places = " ".join(place for place, other in board.wired.items() if other == wired)
        lines.append(f"Already on FPGA pin {places}: {wired.to}")
    click.echo("\n    ".join([f"  {board.name:18}{board.summary}", *lines]))
