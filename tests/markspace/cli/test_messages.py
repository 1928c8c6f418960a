"""Help, and the messages that point a user the right way."""

import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

from gateware.modes import MODES
from markspace.cli import _markspace
from markspace.cli._help import EXAMPLES
from platforms.toolchain import progress
from platforms.toolchain.tools import ToolError, run_tool
from tests.markspace.cli.clients import read_until, running

ROOT = Path(__file__).parents[3]
CONTEXT = click.Context(_markspace)


def help_of(name):
    command = _markspace.get_command(CONTEXT, name)
    return command.get_help(click.Context(command, info_name=name))


@pytest.mark.parametrize("name", _markspace.list_commands(CONTEXT))
def test_help_leads_with_examples(name):
    assert 0 < help_of(name).find("Examples:\n") < help_of(name).find("Options:\n")


def test_each_example_parses():
    for line in (line for lines in EXAMPLES.values() for line in lines):
        name, *words = shlex.split(line.rpartition("markspace ")[2].partition(" | ")[0])
        command = _markspace.get_command(CONTEXT, name)
        assert not command.make_parser(click.Context(command)).parse_args(words)[1]


def test_help_groups_the_design_options():
    sections = {part.partition(":")[0]: part for part in help_of("decode").split("\n\n")}
    assert "--format" in sections["Options"] and "--modem" not in sections["Options"]
    assert "--modem" in sections["Design"] and "--parity" not in sections["Design"]
    assert "--parity" in sections["Design, with --link async"]


def test_list_fits_a_screen_unless_asked_for_pins():
    brief, full = (
        CliRunner().invoke(_markspace, ["list", *more]).stdout for more in ([], ["--pins"])
    )
    assert len(brief.splitlines()) <= 50 and max(map(len, brief.splitlines())) <= 100
    assert all(f" {mode.number} {name} " in brief for name, mode in MODES.items())
    assert "serial_rx" not in brief and full.count("serial_rx") > 4


def test_a_tools_first_run_says_that_it_compiles_and_that_it_lives(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("YOWASP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(progress, "_REMINDER", 0.02)
    caplog.set_level("INFO", "platforms")
    for first in (True, False):
        caplog.clear()
        with pytest.raises(ToolError, match="icepack failed"):
            run_tool("icepack", ["missing.asc"], folder=tmp_path)
        assert ("Compiling icepack for this computer, which takes" in caplog.text) == first
        assert "s so far" in caplog.text


def test_a_fast_baud_points_to_the_modem_for_it(markspace):
    assert b"--modem g3ruh" in markspace("serve", "--baud", 9600, status=1).stderr


def test_files_in_the_current_folder_hide_no_package(markspace, tmp_path):
    for name in ("sim", "platforms", "markspace", "serial", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise RuntimeError('not ours')")
    assert b"--audio-in" in markspace("serve", "--help", cwd=tmp_path).stdout


def test_a_checkout_runs_its_own_code(markspace, tmp_path):
    shutil.copytree(ROOT / "gateware", tmp_path / "gateware")
    (tmp_path / "markspace").mkdir()
    (tmp_path / "markspace/__init__.py").touch()
    (tmp_path / "markspace/cli.py").write_text("def main(): print('this checkout')")
    assert markspace(cwd=tmp_path).stdout == b"this checkout\n"


def test_plain_serve_names_its_link_and_leaves_a_resampled_pipe_quietly():
    command = [sys.executable, "-m", "gateware", "serve", "--tcp=0", "--audio-in=-", "--rate=24000"]
    with running(*command, "--audio-out=-", stderr=subprocess.PIPE, cwd=ROOT) as server:
        banner = read_until(server.stderr, b"socket://")
        server.stdin.write(np.zeros(12_000, "<i2").tobytes())
        for _ in range(20):
            server.stdout.read(480)
        server.send_signal(signal.SIGINT)
        server.stdout.read()
        assert server.wait(30) == 0 and server.stderr.read() == b""
    assert b"--link serial" in banner and b"KISS clients need --link kiss" in banner
