"""`--mode`, which stands for other options."""

from collections.abc import Mapping
from typing import Any

import click

from gateware.design import Design
from gateware.links import LINKS
from gateware.modes import find_mode

__all__: list[str] = []

mode_option = click.option(
    "--mode",
    metavar="NAME|NUMBER",
    help="Short for a modem, its rate and tones, and a framing; `list` shows them.",
)


def expand_mode(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `Design` that a mode adds to those `given`. Only its framing may differ."""
    mode = find_mode(name)
    options = mode.options
    for field, value in options.items():
        if field != "framing" and given.get(field, value) != value:
            raise click.UsageError(
                f"--mode {mode.name} means {Design.flag(field)} {value}; leave out one of the two"
            )
    if "link" in given and "framing" not in LINKS[given["link"]].options:
        if mode.framing != "hdlc":
            raise click.UsageError(
                f"--mode {mode.name} sends {mode.framing} frames, and the {given['link']} link has "
                f"none; use --modem {mode.modem} --baud {mode.baud}, or --link kiss"
            )
        del options["framing"]
    return {**options, **given}
