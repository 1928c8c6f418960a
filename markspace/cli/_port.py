"""The options that name a board's port."""

from collections.abc import Callable
from typing import Any

import click

from ..ports import open_port
from ..tnc import Tnc

__all__ = ["Tnc", "open_port", "port_option", "port_options"]

_Command = Callable[..., Any]

port_option = click.option(
    "--port",
    help="Serial port, such as /dev/ttyUSB1 or COM4; or HOST:PORT, such as 127.0.0.1:8001 for "
    "`serve`. Default: the board that is plugged in, if there is only one.",
)


def port_options(default_baud: int = 115_200) -> Callable[[_Command], _Command]:
    """`--port` and `--serial-baud`."""
    baud = click.option(
        "--serial-baud",
        type=click.IntRange(min=50),
        default=default_baud,
        help=f"Speed that the board was built for. Default: {default_baud}.",
    )
    return lambda command: port_option(baud(command))
