"""The command line. Each public module here is one command, found by its name."""

import gc
import importlib
import logging
import os
import pkgutil
import sys
import warnings
from typing import NoReturn

import click
from amaranth.hdl import UnusedElaboratable

from gateware import __version__
from gateware.errors import UserError

from ._help import ExplainedCommand, write_examples

__all__ = ["main"]


class _Commands(click.Group):
    """Imports a command only when it is wanted, since some need slow libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for _, name, _ in pkgutil.iter_modules(__path__) if not name.startswith("_")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return ExplainedCommand(importlib.import_module(f".{cmd_name}", __name__).command)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples("", formatter)
        super().format_options(ctx, formatter)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="markspace")
def _markspace() -> None:
    """Modems for small FPGAs. Every command that handles audio runs the gateware itself."""


def _fail(message: object, status: int = 1) -> NoReturn:
    click.echo(f"error: {' '.join(str(message).split())}", err=True)
    sys.exit(status)


def main() -> None:
    gc.set_threshold(100_000)  # elaboration makes many objects and frees few
    # A refused design leaves components that were never elaborated.
    warnings.simplefilter("ignore", UnusedElaboratable)
    logging.basicConfig(format="%(message)s")
    for package in ("gateware", "platforms", "sim", "markspace"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        status = _markspace(standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = error.exit_code
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error)
    except (UserError, ValueError) as error:
        _fail(error)
    sys.exit(status)
