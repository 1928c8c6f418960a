"""`list`: what there is to choose from."""

from collections.abc import Mapping
from typing import Any

import click

from platforms import BOARDS

from ..frontends import FRONTENDS
from ..links import LINKS
from ..modems import MODEMS

__all__ = ["command"]


@click.command("list")
def command() -> None:
    """Show the links, modems, front ends and boards, with their pins."""
    tables: dict[str, Mapping[str, Any]] = {
        "Links (--link)": LINKS,
        "Modems (--modem)": MODEMS,
        "Front ends (--frontend)": FRONTENDS,
        "Boards (--board)": BOARDS,
    }
    for title, table in tables.items():
        click.echo(title)
        for name, row in table.items():
            click.echo(f"  {name:14}{row.summary}")
            for pin_name, pin in row.pins.items() if table is BOARDS else ():
                click.echo(f"    {pin_name:16}{pin.package:6}{pin.label}")
        click.echo()
