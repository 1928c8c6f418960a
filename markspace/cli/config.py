"""`config`: a TNC's mode and settings."""

import json

import click

from ..configuration import Configuration
from ..settings import FIELDS, find_field
from ..tnc import Tnc
from ._port import port_options

__all__ = ["command"]

_SUMMARIES = {
    "mode": "`list` shows them all",
    **{name: field.summary for name, field in FIELDS.items()},
}
_HELP = """Show or change the mode and settings of a board built with --link kiss or --modes.

With no NAME it shows them all, and with one NAME that one. Changes last until the power goes,
unless they are saved. Changing mode and saving need a board built with --modes.

\b
""" + "\n".join(f"{name:14}{summary}" for name, summary in _SUMMARIES.items())


def _changes(words: tuple[str, ...]) -> dict[str, str]:
    words = tuple(part for word in words for part in word.split("=", 1))
    names = [find_field(name) for name in words[::2]]
    if len(words) % 2:
        raise click.UsageError(f"{words[-1]} has no value; give each NAME with its VALUE")
    if twice := [name for name in names if names.count(name) > 1]:
        raise click.UsageError(f"{twice[0]} is given twice")
    return dict(zip(names, words[1::2], strict=True))


# Unknown options are let through, so that a negative value gets the line for a bad value.
@click.command("config", help=_HELP, context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, metavar="[NAME [VALUE]]...")
@click.option("--save", is_flag=True, help="Keep the mode and all settings in the board's flash.")
@click.option("--reset", is_flag=True, help="Forget what is saved, and go back to the defaults.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@port_options()
def command(
    words: tuple[str, ...],
    save: bool,
    reset: bool,
    as_json: bool,
    port: str | None,
    serial_baud: int,
) -> None:
    if reset and (words or save):
        raise click.UsageError("--reset goes by itself; give the changes in a second command")
    asks = len(words) == 1 and "=" not in words[0]
    changes = {} if asks else _changes(words)
    shown = [find_field(words[0])] if asks else list(changes or _SUMMARIES)
    Configuration.check(changes)
    with Tnc.open(port, baud=serial_baud) as tnc:
        board = Configuration(tnc)
        if reset:
            board.reset()
        board.change(changes, save=save)
        settings = board.read()
    if as_json:
        click.echo(json.dumps({name: settings[name] for name in shown}))
    else:
        for name in shown:
            click.echo(f"{name:14}{settings[name]}")
    if save or reset:
        click.echo("Saved in the flash" if save else "Back to the defaults", err=True)
    elif not words and board.modes:
        click.echo(f"This board has {', '.join(mode.name for mode in board.modes)}", err=True)
