"""The manual's commands and example run, and its links lead somewhere."""

import re
import runpy
import shlex

import numpy as np
import pytest

from gateware.links import LINKS
from gateware.modems import MODEMS
from markspace.bench import SUITES
from markspace.cli import _markspace
from platforms.toolchain.flow import Flow
from sim.engine.compiled import CompiledDesign
from tests.manual import PAGES, ROOT, Reader, lines_of, options_of
from tests.support import frames_in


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_options_and_suites_that_it_names_exist(page):
    text = " ".join(page.read_text().split())
    quoted = [shlex.split(each) for each in re.findall(r"`markspace ([a-z][^`|]*)`", text)]
    for name, *words in quoted + [call for line in lines_of(page) for call in line.calls]:
        flags = {word for word in words if re.match("--?[a-z]", word)}
        assert name.startswith("-") or flags <= options_of(name).keys(), name
    for suite in re.findall(r"(?:SUITES=\"?|markspace\.bench )([a-z\d]{2,})", text):
        assert suite in SUITES


def test_every_command_part_and_design_option_is_in_its_table():
    commands, modes = ((ROOT / f"docs/{name}.md").read_text() for name in ("commands", "modes"))
    names = _markspace.list_commands(None)
    assert [name for name in names if f"`{name}`" not in commands] == []
    flags = options_of("build").keys() & options_of("serve").keys() - {"-h", "--help"}
    assert [name for name in (*LINKS, *MODEMS, *flags) if f"`{name}`" not in modes] == []


class _Accepted(Exception):
    pass


def _accept(*_):
    raise _Accepted


_BUILDS = {
    shlex.join(call)
    for page in PAGES
    for line in lines_of(page)
    for call in line.calls
    if call[0] in ("build", "flash")
}


@pytest.mark.parametrize("call", sorted(_BUILDS))
def test_each_build_gets_as_far_as_synthesis(call, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    for flow in Flow.__subclasses__():
        monkeypatch.setattr(flow, "prepare", _accept)
    monkeypatch.setattr("markspace.cli.flash.find_programmer", lambda *_, **__: None)
    with pytest.raises(_Accepted):
        _markspace(shlex.split(call), standalone_mode=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(lines_of(page))], ids=lambda page: page.name
)
def test_its_commands_run(page, markspace, serve, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    reader = Reader(tmp_path, markspace, serve)
    for line in lines_of(page):
        reader.type(line)
