"""From a design and a board to a bitstream and its report."""

import dataclasses
import importlib.metadata
import json
import logging
from pathlib import Path
from typing import Any

import gateware
from gateware.design import Design
from gateware.top import Top

from .board import Board, BoardTop
from .tools import ToolError, run_tool, tool_version

__all__ = ["build"]

_log = logging.getLogger(__name__)

_RESOURCES = {
    "logic_cells": "ICESTORM_LC",
    "block_rams": "ICESTORM_RAM",
    "dsps": "ICESTORM_DSP",
    "sprams": "ICESTORM_SPRAM",
}


def build(design: Design, board: Board, folder: Path) -> dict[str, Any]:
    """Write `top.bin` and `report.json` in `folder`, and return the report.

    A design that misses timing raises ToolError, and leaves a report but no bitstream.
    """
    top = Top(design, clock_hz=board.clock_hz)
    placed = BoardTop(top, board)
    platform = board.platform()
    plan = platform.prepare(placed, "top", synth_opts="-dsp")
    folder.mkdir(parents=True, exist_ok=True)
    for stale in ("top.bin", "report.json"):
        (folder / stale).unlink(missing_ok=True)
    plan.extract(folder)

    _log.info("Synthesising (a first run also compiles the tools, for about a minute)")
    run_tool("yosys", ["-q", "-l", "top.rpt", "top.ys"], folder=folder)
    _log.info("Placing and routing")
    device = ["--" + platform.device[5:].lower(), "--package", platform.package.lower()]
    files = ["--json", "top.json", "--pcf", "top.pcf", "--asc", "top.asc", "--log", "top.tim"]
    run_tool(
        "nextpnr-ice40",
        ["-q", *device, *files, "--report", "nextpnr.json", "--timing-allow-fail"],
        folder=folder,
    )
    routed = json.loads((folder / "nextpnr.json").read_text())
    use = {name: routed["utilization"].get(cell, {}) for name, cell in _RESOURCES.items()}
    report = {
        **{name: counts.get("used", 0) for name, counts in use.items()},
        "available": {name: counts.get("available", 0) for name, counts in use.items()},
        "fmax_mhz": round(min(clock["achieved"] for clock in routed["fmax"].values()), 2),
        "clock_mhz": top.clock_hz / 1e6,
        "options": dataclasses.asdict(top.design),
        "pins": {name: pin.package for name, pin in placed.placed.items()},
        "tools": {
            "markspace": gateware.__version__,
            "amaranth": importlib.metadata.version("amaranth"),
            **{tool: tool_version(tool) for tool in ("yosys", "nextpnr-ice40")},
        },
    }
    (folder / "report.json").write_text(json.dumps(report, indent=2) + "\n")
    if report["fmax_mhz"] < report["clock_mhz"]:
        raise ToolError(
            f"timing missed: {report['fmax_mhz']} MHz reached and {report['clock_mhz']:g} needed; "
            f"{folder / 'top.tim'} shows the slowest path"
        )
    run_tool("icepack", ["top.asc", "top.bin"], folder=folder)
    return report
