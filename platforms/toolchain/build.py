"""From a design and a board to a bitstream and its report."""

import dataclasses
import hashlib
import importlib.metadata
import json
import logging
from pathlib import Path
from typing import Any

import filelock

import gateware
from gateware.design import Design
from gateware.top import Top

from ..board import Board
from ..board_top import BoardTop
from .flow import RESOURCES, Flow
from .ise import IseFlow
from .nextpnr import NextpnrFlow
from .tools import ToolError

__all__ = ["build"]

_log = logging.getLogger(__name__)

_FLOWS: dict[str, type[Flow]] = {"IceStorm": NextpnrFlow, "Trellis": NextpnrFlow, "ISE": IseFlow}
_BITSTREAMS = ("top.bin", "top.bit")


def build(design: Design, board: Board, folder: Path) -> dict[str, Any]:
    """Write `top.bin` and `report.json` in `folder`, unless they are there, and return the report.

    A design that does not fit or misses timing raises ToolError, and leaves a report but no
    bitstream. Where a vendor's tools are needed and absent, only their input is written, and the
    report's `bitstreams` is empty.
    """
    top = Top(design, clock_hz=board.clock_hz)
    wired = BoardTop(top, board)
    flow = _flow_for(board)
    report: dict[str, Any] = {
        "board": board.name,
        "clock_mhz": top.clock_hz / 1e6,
        "options": dataclasses.asdict(top.design),
        "pins": {name: pin.package for name, pin in wired.placed.items()},
        "tools": {
            "markspace": gateware.__version__,
            "amaranth": importlib.metadata.version("amaranth"),
            **flow.versions(),
        },
    }
    plan = flow.prepare(wired)
    report["inputs"] = hashlib.sha256(plan.digest() + json.dumps(report).encode()).hexdigest()

    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / ".lock"):
        if earlier := _earlier_report(folder, report["inputs"]):
            _log.info("Nothing has changed since the last build")
            return earlier
        _remove(folder, "report.json", *_BITSTREAMS)
        plan.extract(folder)
        outcome = flow.run(folder, clock_hz=top.clock_hz)
        other_fmax = {
            f"{name}_fmax_mhz": outcome.other_fmax_mhz.get(hz / 1e6)
            for name, hz in top.host.domains.items()
        }
        if outcome.fmax_mhz and not all(other_fmax.values()):
            failure = f"the tools were not told the speed of the --host {design.host} clock"
            outcome = dataclasses.replace(outcome, failure=failure)
        if outcome.failure:
            _remove(folder, *_BITSTREAMS)
        use = {name: outcome.use.get(name, (None, None)) for name in RESOURCES}
        report = {
            **{name: used for name, (used, _) in use.items()},
            "available": {name: total for name, (_, total) in use.items()},
            "fmax_mhz": outcome.fmax_mhz,
            **other_fmax,
            "seed": outcome.seed,
            **report,
            "bitstreams": _digests(folder),
        }
        (folder / "report.json").write_text(json.dumps(report, indent=2) + "\n")
    if outcome.failure:
        raise ToolError(outcome.failure)
    return report


def _flow_for(board: Board) -> Flow:
    platform = board.platform()
    if platform.toolchain not in _FLOWS:
        raise ToolError(
            f"the {board.name} board needs the {platform.toolchain} toolchain, and `build` knows "
            f"{', '.join(_FLOWS)}; `export` writes Verilog for any other"
        )
    return _FLOWS[platform.toolchain](platform)


def _remove(folder: Path, *names: str) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)


def _digests(folder: Path) -> dict[str, str]:
    paths = [folder / name for name in _BITSTREAMS if (folder / name).exists()]
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def _earlier_report(folder: Path, inputs: str) -> dict[str, Any] | None:
    """The report in `folder`, if it is of these inputs and its bitstreams are intact."""
    try:
        report = json.loads((folder / "report.json").read_text())
        intact = report["bitstreams"] and report["bitstreams"] == _digests(folder)
        return report if intact and report["inputs"] == inputs else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
