"""Xilinx ISE, for the Spartan-3, which no open tool can route."""

import logging
import os
import re
import shutil
import subprocess
from pathlib import Path

from amaranth import Elaboratable
from amaranth.build.run import BuildPlan

from .flow import Flow, Outcome
from .tools import ToolError, tool_version
from .verilog import to_verilog

__all__ = ["IseFlow"]

_log = logging.getLogger(__name__)

_MAP_ROWS = {
    "logic_cells": "Total Number of 4 input LUTs",
    "block_rams": r"Number of RAMB16\w*",
    "dsps": r"Number of MULT18X18\w*",
}


class IseFlow(Flow):
    """Writes `top.v`, `top.ucf` and `build_top.sh`, and runs that script if ISE is to be found."""

    def versions(self) -> dict[str, str]:
        return {"yosys": tool_version("yosys")}

    def prepare(self, design: Elaboratable) -> BuildPlan:
        # Amaranth would look for a Yosys of its own to write the Verilog.
        templates = dict(self.platform.file_templates)
        del templates["{{name}}.v"]
        self.platform._ise_file_templates = {**templates, "{{name}}.il": "{{emit_rtlil()}}"}
        return self.platform.prepare(design, "top", emit_src=False)

    def run(self, folder: Path, *, clock_hz: float) -> Outcome:
        passes = "proc -nomux -norom; memory_collect; attrmap -modattr -remove top"
        verilog = to_verilog((folder / "top.il").read_text(), passes, options="-norename")
        (folder / "top.v").write_text(verilog)
        if not (shutil.which("xst") or os.environ.get("AMARANTH_ENV_ISE")):
            return Outcome()
        _log.info("Running ISE")
        log = folder / "ise.log"
        with log.open("w") as output:
            done = subprocess.run(
                ["bash", "build_top.sh"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        text = log.read_text(errors="replace")
        scores = re.findall(r"Timing Score: (\d+)", text)
        if done.returncode or not scores or not (folder / "top.bin").exists():
            errors = [line for line in text.splitlines() if line.startswith("ERROR")]
            raise ToolError(
                f"ISE failed: {errors[0] if errors else 'it did not finish'}; see {log}"
            )
        use = {}
        for name, row in _MAP_ROWS.items():
            if found := re.search(rf"{row}: +([\d,]+) out of +([\d,]+)", text):
                use[name] = (int(found[1].replace(",", "")), int(found[2].replace(",", "")))
        return Outcome(use=use, failure=f"timing missed; see {log}" if int(scores[-1]) else None)
