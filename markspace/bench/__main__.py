"""`python -m markspace.bench [SUITE...]`, which `make bench` runs."""

import inspect
from pathlib import Path

import click

from gateware.errors import UserError

from . import SUITES, Report

__all__ = ["main"]

_SUMMARIES = [
    f"{name:16}{(inspect.getdoc(run) or ' ').splitlines()[0]}" for name, run in SUITES.items()
]


@click.command(epilog="\b\nSuites:\n" + "\n".join(_SUMMARIES))
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)), metavar="[SUITE]...")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/bench",
    show_default=True,
    help="Folder for the tables and plots.",
)
@click.option(
    "--frames",
    type=click.IntRange(min=1),
    default=20,
    show_default=True,
    help="Frames at each level; other runs grow in proportion.",
)
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
def main(suites: tuple[str, ...], out: Path, frames: int, seed: int) -> None:
    """Measure the gateware beside its peers. With no SUITE, run them all."""
    try:
        for name in suites or SUITES:
            SUITES[name](Report(name, folder=out, frames=frames, seed=seed))
    except (UserError, OSError) as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
