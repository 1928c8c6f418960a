"""Each `*.txt` here lists a release's public surface, a fact a line. Every fact must still hold."""

import importlib
import inspect
from pathlib import Path

import click
import pytest

from gateware.core import Core
from gateware.design import Design
from platforms import BOARDS

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def parameters(name, thing):
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return
    for place, parameter in enumerate(signature.parameters.values()):
        where = f" at {place}" if parameter.kind < parameter.VAR_POSITIONAL else ""
        yield f"{name} takes {parameter.name}{where}"


def flags(command):
    for option in command.params:
        for flag in option.opts + option.secondary_opts:
            yield f"command {command.name} {flag}"
            for choice in getattr(option.type, "choices", ()):
                yield f"command {command.name} {flag} {choice}"


def facts(modules):
    for path in modules:
        module = importlib.import_module(path)
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{path} has {name}"
            if inspect.isclass(thing) or inspect.isfunction(thing):
                yield from parameters(f"{path} {name}", thing)
            if isinstance(thing, click.Command):
                yield from flags(thing)
    for name, board in BOARDS.items():
        for signal, pin in board.pins.items():
            yield f"board {name} {signal} {pin.package}"
    for link in ("serial", "kiss", "async"):
        yield from (f"core {link} {port}" for port in Core(Design(link=link)).signature.members)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_surface_holds(release):
    released = release.read_text().splitlines()
    now = set(facts({line.split()[0] for line in released if " has " in line}))
    assert [line for line in released if line not in now] == []
