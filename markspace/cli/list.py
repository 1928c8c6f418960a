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
_RADIO_PINS = ("ptt", "dac_out", "adc_in", "adc_feedback")


@click.command("list")
@board_option(required=False)
@click.option("--long", is_flag=True, help="Also show what each mode is, and each part's options.")
@click.option("--pins", is_flag=True, help="Show all that, and every board's pins.")
def command(board: Board | None, long: bool, pins: bool) -> None:
    """Show the modes, links, modems, front ends and boards; or one board, with its pins."""
    if board:
        _show(board)
    elif long or pins:
        _show_modes()
        _show_parts()
        _show_boards(pins=pins)
    else:
        _show_in_brief()


def _show_in_brief() -> None:
    click.echo("Modes (--mode), by number or name, with their framings; 0 to 14 are the NinoTNC's")
    _in_columns([f"{mode.number:4} {mode.name:15}{mode.framing:8}" for mode in MODES.values()], 3)
    tables = {**_PARTS, "Boards (--board)": BOARDS}
    by_name = [title for title, table in tables.items() if table in (HOSTS, FRAMINGS)]
    click.echo("   ".join(f"{title}: {', '.join(tables.pop(title))}" for title in by_name))
    for title, table in tables.items():
        click.echo(title)
        for name, part in table.items():
            click.echo(f"  {name:18}{part.summary}")
    name, board = next(iter(BOARDS.items()))
    click.echo(f"A radio's pins on the {name}; --board NAME or --pins shows all, and --long more")
    lines = pin_lines({signal: board.pins[signal] for signal in _RADIO_PINS})
    _in_columns([f"  {line:36}" for line in lines], 2)


def _in_columns(cells: list[str], columns: int) -> None:
    rows = -(-len(cells) // columns)
    for row in range(rows):
        click.echo("".join(cells[row::rows]).rstrip())


def _show_parts() -> None:
    for title, table in _PARTS.items():
        click.echo(title)
        for name, part in table.items():
            click.echo(f"  {name:18}{part.summary}")
            if part.options:
                click.echo(f"  {'':18}  takes {' '.join(map(Design.flag, part.options))}")
        click.echo()


def _show_boards(*, pins: bool) -> None:
    click.echo("Boards (--board)" + ", with each signal's FPGA pin and where to find it" * pins)
    for each in BOARDS.values():
        first = next(other for other in BOARDS.values() if other.pins is each.pins)
        if pins and first is each:
            _show(each)
        else:
            click.echo(f"  {each.name:18}{each.summary}" + f"; pins as on {first.name}" * pins)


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
