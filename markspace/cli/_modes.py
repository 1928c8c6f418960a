"""`--mode` and `--modes`, which stand for other options."""

from collections.abc import Mapping
from typing import Any

import click

from gateware.design import Design
from gateware.links import LINKS
from gateware.modes import find_mode, modes_in

__all__: list[str] = []

mode_option = click.option(
    "--mode",
    metavar="NAME|NUMBER",
    help="Short for a modem, its rate and tones, and a framing; `list` shows them.",
)
modes_option = click.option(
    "--modes",
    metavar="all|LIST",
    help="A KISS TNC that changes between these modes and saves its settings: the NinoTNC's 15, or "
    "a list such as afsk1200,bpsk300. It starts in --mode, or in the first.",
)


def expand_modes(first: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `Design` for `given["modes"]`, with the mode `first` in force at power-up."""
    for field in (*Design.SET_BY_MODES, "rx_baud", "rx_mark", "rx_space"):
        if field in given:
            raise click.UsageError(
                f"each of --modes has its own {Design.flag(field)}; leave that out, or use --mode"
            )
    modes = modes_in(given["modes"])
    words = given["modes"].lower().replace(",", " ").split()
    if first is not None:
        if find_mode(first) not in modes:
            raise click.UsageError(f"--mode {first} is not among --modes; add it to the list")
        words.insert(0, first)
    names = dict.fromkeys(word if word == "all" else find_mode(word).name for word in words)
    return {"link": "kiss", **given, "modes": ",".join(names)}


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
