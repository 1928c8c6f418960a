"""Running the YoWASP tools that are installed beside this package, whatever PATH holds."""

import importlib.metadata
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from gateware.errors import UserError

__all__ = ["ToolError", "run_tool", "tool_version"]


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
    done = subprocess.run(
        [sys.executable, "-c", launch, *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode:
        lines = done.stdout.strip().splitlines() or [f"exit status {done.returncode}"]
        reason = next((line for line in lines if "ERROR" in line), lines[-1])
        raise ToolError(f"{tool} failed: {reason.strip()}")
    return done.stdout
