"""Yosys and nextpnr, for the iCE40 and the ECP5."""

import json
import logging
import math
import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from amaranth import Elaboratable
from amaranth.build import Platform
from amaranth.build.run import BuildPlan

from gateware.dsp.blockram import UNKNOWN_AT_START

from .flow import RESOURCES, Flow, Outcome
from .tools import ToolError, run_tool, tool_version

__all__ = ["SEEDS", "NextpnrFlow"]

_log = logging.getLogger(__name__)

#: Placements to try, in order, until one meets timing.
SEEDS = (1, 2, 3, 4)

# Yosys 0.71 shuffles a block RAM's contents with XOR, so each unused, undefined bit wipes out one
# that is used. Mapping the RAMs early gives a chance to define them all.
DEFINE_RAM = (
    "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge\n"
    "setundef -zero -params t:$__ICE40_RAM4K_"
)

# Yosys aims at speed, and these designs have speed to spare and no room. So comparisons and short
# sums are made of gates and not of carry chains, which strand cells, and ABC maps for area.
_MAP_FOR_AREA = "&dch;&if,-K,4,-a;&mfs"
_ICE40_STEPS = f"""\
setattr -unset init a:{UNKNOWN_AT_START}
synth_ice40 {{options}} -top top -run :coarse
opt -nodffe -nosdff
wreduce
techmap t:$lt t:$le t:$gt t:$ge
synth_ice40 {{options}} -top top -run coarse:map_ram
{DEFINE_RAM}
opt_share
techmap t:$alu r:Y_WIDTH<=5 %i
scratchpad -set abc9.script +&dc2;{_MAP_FOR_AREA};&st;&syn2;{_MAP_FOR_AREA};&st;{_MAP_FOR_AREA}"""

_CELLS = {
    "ICESTORM_LC": "logic_cells",
    "ICESTORM_RAM": "block_rams",
    "ICESTORM_SPRAM": "sprams",
    "ICESTORM_DSP": "dsps",
    "TRELLIS_COMB": "logic_cells",
    "DP16KD": "block_rams",
    "MULT18X18D": "dsps",
}


class NextpnrFlow(Flow):
    """Runs the commands of Amaranth's build plan, with the YoWASP tools."""

    def __init__(self, platform: Platform) -> None:
        super().__init__(platform)
        self._is_ice40 = platform.toolchain == "IceStorm"

    def versions(self) -> dict[str, str]:
        tools = ("yosys", "nextpnr-ice40" if self._is_ice40 else f"nextpnr-{self.platform.family}")
        return {tool: tool_version(tool) for tool in tools}

    def prepare(self, design: Elaboratable) -> BuildPlan:
        if not self._is_ice40:
            return self.platform.prepare(design, "top", emit_src=False)
        # synth_ice40 leaves the DSP blocks alone unless asked, and the LP and HX parts have none.
        has_dsp = self.platform.device.startswith(("iCE40UP", "iCE5"))
        options = "-dsp" if has_dsp else ""
        return self.platform.prepare(
            design,
            "top",
            emit_src=False,
            script_after_read=_ICE40_STEPS.format(options=options),
            synth_opts=f"{options} -dffe_min_ce_use 2 -run map_ram:",
        )

    def run(self, folder: Path, *, clock_hz: float) -> Outcome:
        synthesise, route, pack = json.loads((folder / "build_top.json").read_text())["commands"]
        _log.info("Synthesising (a first run also compiles the tools, for about a minute)")
        _run(synthesise, folder)
        misses: list[tuple[float, float, Outcome]] = []
        for seed in SEEDS:
            _log.info("Placing and routing%s", f" again, from seed {seed}" if misses else "")
            log = folder / "top.tim"
            log.unlink(missing_ok=True)
            options = ["--seed", str(seed), "--report", "nextpnr.json", "--timing-allow-fail"]
            if self._is_ice40:
                options += ["--write", "routed.json"]  # for NetlistSimulation
            try:
                _run([*route, *options, "--freq", f"{clock_hz / 1e6:g}"], folder)
            except ToolError:
                use = _use(log)
                if excess := _excess(use):
                    return Outcome(use=use, failure=f"the design does not fit: {excess}")
                raise
            fmax = _fmax_by_clock(folder / "nextpnr.json", slowest_mhz=clock_hz / 1e6)
            outcome = Outcome(
                use=_use(log),
                fmax_mhz=fmax[min(fmax)],
                other_fmax_mhz=dict(sorted(fmax.items())[1:]),
            )
            needed = min(fmax, key=lambda mhz: fmax[mhz] / mhz)
            if fmax[needed] >= needed:
                _run(pack, folder)
                if not self._is_ice40:
                    shutil.copyfile(folder / "top.bit", folder / "top.bin")
                return replace(outcome, seed=seed)
            misses.append((fmax[needed], needed, outcome))
        best, needed, outcome = max(misses, key=lambda miss: miss[0] / miss[1])
        return replace(
            outcome,
            failure=f"timing missed: {best:.2f} MHz at best in {len(SEEDS)} placements, and "
            f"{needed:g} needed; {log} shows the slowest path",
        )


def _run(command: Sequence[str], folder: Path) -> None:
    run_tool(command[0], command[1:], folder=folder)


def _fmax_by_clock(report: Path, *, slowest_mhz: float) -> dict[float, float]:
    """The Fmax of each clock, by the MHz that it needs."""
    fmax: dict[float, float] = {}
    for clock in json.loads(report.read_text())["fmax"].values():
        needed = max(round(clock["constraint"], 1), slowest_mhz)
        fmax[needed] = min(round(clock["achieved"], 2), fmax.get(needed, math.inf))
    return fmax


def _use(log: Path) -> dict[str, tuple[int, int]]:
    """From nextpnr's log, because a design that does not fit gets no report."""
    rows = re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", log.read_text() if log.exists() else "")
    found = {_CELLS[cell]: (int(used), int(total)) for cell, used, total in rows if cell in _CELLS}
    return {name: found.get(name, (0, 0)) for name in RESOURCES} if found else {}


def _excess(use: dict[str, tuple[int, int]]) -> str | None:
    """What a design that nextpnr gave up on needs, if that is the likely reason."""
    if not use:
        return None
    over = [name for name, (used, total) in use.items() if used > total]
    cells, room = use["logic_cells"]
    # Carry chains and shared enables strand some cells, so a nearly full chip cannot be placed.
    if not over and cells < 0.9 * room:
        return None
    needs = " and ".join(
        f"{use[name][0]} of {use[name][1]} {RESOURCES[name]}"
        for name in dict.fromkeys(["logic_cells", *over])
    )
    only_memory = over and set(over) <= {"block_rams", "sprams"}
    remedy = "a smaller --buffer" if only_memory else "a smaller --modem or --link"
    return f"it needs {needs}; use {remedy}, or a larger board"
