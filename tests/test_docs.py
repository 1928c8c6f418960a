"""The manual's example runs, and its links and commands exist."""

import re
import runpy
import shlex
from pathlib import Path

import click
import numpy as np
import pytest

from markspace.cli import _markspace
from sim.engine.compiled import CompiledDesign
from tests.support import frames_in

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_beacon_example_sends_its_reading():
    beacon = runpy.run_path(ROOT / "docs/examples/beacon.py")["Beacon"]()
    simulation, clocks = CompiledDesign(beacon).start(), np.arange(2_400_000)
    simulation.send("reading", b"*")
    simulation.watch("audio")
    simulation.run(len(clocks))
    pin = simulation.events("audio").at(clocks)
    audio = pin.reshape(-1, 250).sum(axis=1) - 125
    assert [frame[14:] for frame in frames_in(np.where(abs(audio) > 2, audio, 0))] == [b"\3\xf0*"]
    assert not simulation.get("ptt")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert heading in (re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles)


def test_every_command_shown_has_the_options_that_it_is_given():
    blocks = [re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL) for page in PAGES]
    lines = re.findall(r"(?:markspace|-m gateware) ([^|#>\n]+)", "".join(map("".join, blocks)))
    assert len(lines) > 20
    context = click.Context(_markspace)
    for name, *words in map(shlex.split, lines):
        command = _markspace.get_command(context, name)
        options = command.get_params(context)
        known = {flag for option in options for flag in option.opts + option.secondary_opts}
        assert {word for word in words if re.match("--?[a-z]", word)} <= known, name
