"""Options that mean the same in every command."""

import dataclasses
import functools
import inspect
import typing
from collections.abc import Callable, Mapping
from typing import Any

import click

from gateware.design import Design
from gateware.framing import FRAMINGS
from gateware.frontends import FRONTENDS
from gateware.hosts import HOSTS
from gateware.links import LINKS
from gateware.modems import MODEMS

from ._modes import expand_mode, expand_modes, mode_option

__all__ = ["PART_TABLES", "audio_input_options", "design_options"]

_Command = Callable[..., Any]
PART_TABLES: dict[str, Mapping[str, Any]] = {
    "host": HOSTS,
    "link": LINKS,
    "framing": FRAMINGS,
    "modem": MODEMS,
    "frontend": FRONTENDS,
}


def _click_option(field: dataclasses.Field[Any]) -> Callable[[_Command], _Command]:
    kind = (typing.get_args(field.type) or [field.type])[0]
    choices = PART_TABLES.get(field.name) or field.metadata["choices"]
    summary = field.metadata["summary"]
    if kind is not bool and field.default is not None:
        summary += f" Default: {field.default}."
    return click.option(
        Design.flag(field.name),
        type=click.Choice(list(choices)) if choices else kind,
        is_flag=kind is bool,
        default=None,
        help=summary,
    )


def design_options(command: _Command) -> _Command:
    """Give `command` `--mode` and an option for each field of `Design`, and pass it the `design`.

    If the command has a `board`, that board's defaults fill in for options that were not given.
    If it has a parameter `auto_mode`, that says whether it was given `--mode auto`.
    """
    takes_auto = "auto_mode" in inspect.signature(command).parameters

    @functools.wraps(command)
    def with_design(**arguments: Any) -> Any:
        given = {
            field.name: arguments.pop(field.name, None) for field in dataclasses.fields(Design)
        }
        chosen = {name: value for name, value in given.items() if value is not None}
        mode = arguments.pop("mode")
        if takes_auto:
            arguments["auto_mode"] = mode is not None and mode.lower() == "auto"
        if "modes" in chosen:
            chosen = expand_modes(mode, chosen)
        elif mode is not None and not arguments.get("auto_mode"):
            chosen = expand_mode(mode, chosen)
        board = arguments.get("board")
        defaults = board.defaults_beside(chosen) if board else {}
        try:
            return command(design=Design(**defaults, **chosen), **arguments)
        except ValueError as error:
            blamed = [f"{Design.flag(n)} {v}" for n, v in defaults.items() if str(v) in str(error)]
            if not blamed:
                raise
            raise ValueError(f"{error} (this board defaults to {' '.join(blamed)})") from error

    decorated: _Command = with_design
    for field in reversed(dataclasses.fields(Design)):
        if field.metadata["offered"]:
            decorated = _click_option(field)(decorated)
    return mode_option(decorated)


def audio_input_options(command: _Command) -> _Command:
    """`--rate` for `raw_format`, and `--channel` and `--gain` for `modem_samples`."""
    rate = click.option(
        "--rate",
        "raw_rate",
        type=click.IntRange(1000, 50_000_000),
        help="Samples a second, of audio with no header: signed 16-bit, little-endian.",
    )
    channel = click.option(
        "--channel",
        type=click.IntRange(min=1),
        help="Channel to use, from 1. Default: the liveliest; `decode` hears frames on all.",
    )
    gain = click.option(
        "--gain",
        "gain_db",
        type=click.FloatRange(-120, 120),
        help="Gain in dB. Default: none, unless the audio is too quiet for the modem.",
    )
    return rate(channel(gain(command)))
