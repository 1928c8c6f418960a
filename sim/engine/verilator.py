"""Running Verilator on a netlist."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from platforms.toolchain.tools import ToolError

__all__: list[str] = []

_OPTIONS = [
    *("-O3", "--x-assign", "0", "--x-initial", "0", "-Wno-fatal", "-Wno-lint", "-Wno-style"),
    *("--output-split", "200000", "--output-split-cfuncs", "2000"),
    *("-MAKEFLAGS", "OPT_FAST=-O1 OPT_SLOW=-O0 OPT_GLOBAL=-O0"),
]


def verilate(arguments: Sequence[str], *, folder: Path) -> None:
    """What it builds is in `folder`'s obj_dir. Unknown values are zero."""
    if not shutil.which("verilator"):
        raise ToolError("simulating a netlist needs Verilator: apt install verilator")
    command = ["verilator", *_OPTIONS, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line.lower()]
        raise ToolError(f"verilator failed: {errors[0] if errors else done.returncode}")
