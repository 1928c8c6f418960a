"""Running the YoWASP tools that are installed beside this package, whatever PATH holds."""

import contextlib
import importlib.metadata
import logging
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from gateware.errors import UserError

from .progress import working

__all__ = ["ToolError", "run_tool", "tool_version"]

_log = logging.getLogger(__name__)

_FIRST_RUN = "Preparing to run"  # YoWASP says so before it turns a tool into machine code


class ToolError(UserError):
    """An outside tool is missing or has failed. The message is one line, for the user."""


def _entry_point(tool: str) -> importlib.metadata.EntryPoint:
    for entry in importlib.metadata.entry_points(group="console_scripts", name=f"yowasp-{tool}"):
        return entry
    extra = ", as does this package's extra `ecp5`" if "ecp5" in tool else ""
    raise ToolError(f"{tool} is not installed; `pip install yowasp-{tool}` provides it{extra}")


def tool_version(tool: str) -> str:
    distribution = _entry_point(tool).dist
    assert distribution is not None
    return distribution.version


def run_tool(tool: str, arguments: Sequence[str], *, folder: Path) -> str:
    """Run `tool` in `folder` and return what it printed.

    Paths must be relative to `folder`, because the tools see a private /tmp.
    """
    entry = _entry_point(tool)
    launch = f"import sys, {entry.module} as tool; sys.exit(tool.{entry.attr}())"
    with (
        subprocess.Popen(
            [sys.executable, "-c", launch, *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process,
        contextlib.ExitStack() as stack,
    ):
        assert process.stdout
        stack.callback(process.kill)
        with working(f"Running {tool}"):
            first = process.stdout.readline()
        compiling = first.startswith(_FIRST_RUN)
        if compiling:
            duration = "about a minute" if tool == "yosys" else "some seconds"
            _log.info("Compiling %s for this computer, which takes %s, once", tool, duration)
        with working(f"{'Compiling and running' if compiling else 'Running'} {tool}"):
            output = first * (not compiling) + process.stdout.read()
        status = process.wait()
    if status:
        lines = output.strip().splitlines() or [f"exit status {status}"]
        reason = next((line for line in lines if "ERROR" in line), lines[-1])
        raise ToolError(f"{tool} failed: {reason.strip()}")
    return output
