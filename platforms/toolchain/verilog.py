"""RTLIL to Verilog, through the Yosys that is installed beside this package."""

import tempfile
from pathlib import Path

from .tools import run_tool

__all__ = ["to_verilog"]


def to_verilog(rtlil: str, passes: str, *, options: str = "") -> str:
    """Run the Yosys `passes`, then `write_verilog` with `options`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "top.il").write_text(rtlil)
        script = f"read_rtlil top.il; {passes}; write_verilog {options} top.v"
        run_tool("yosys", ["-q", "-p", script], folder=folder)
        return (folder / "top.v").read_text()
