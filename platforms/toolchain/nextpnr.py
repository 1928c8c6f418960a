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
from gateware.timing import LONG_PATH

from .flow import RESOURCES, Flow, Outcome
from .tools import ToolError, run_tool, tool_version

__all__ = ["SEEDS", "NextpnrFlow"]

_log = logging.getLogger(__name__)

#: Placements to try, in order, until one meets timing.
SEEDS = (1, 2, 3, 4)
# Of the clock. From further below it, another placement will not get there.
_WITHIN_REACH = 0.9

# Yosys 0.71 shuffles a block RAM's contents with XOR, so each unused, undefined bit wipes out one
# that is used. Mapping the RAMs early gives a chance to define them all.
DEFINE_RAM = (
    "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge\n"
    "setundef -zero -params t:$__ICE40_RAM4K_"
)

# Yosys aims at speed, and most designs have speed to spare and no room. So comparisons and short
# sums are made of gates and not of carry chains, which strand cells, and ABC maps for area.
# Each round starts from the last one's result, restructured in another way.
_ROUNDS = ("&dc2;&dch", "&syn2;&dch", "&synch2", "&dch", "&dch")
_FOR_AREA = "scratchpad -set abc9.script +" + ";&st;".join(
    f"{start};&if,-K,4,-a;&mfs" for start in _ROUNDS
)

# In `x + 1` Yosys sees that the first carry is just `x[0]`, and nextpnr then spends a cell to feed
# that into the chain. If that carry is kept, it shares the cell that inverts the bit.
_COUNTER_MAP = r"""
(* techmap_celltype = "$alu" *)
module counter (A, B, CI, BI, X, Y, CO);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 2;
  parameter _TECHMAP_CONSTVAL_A_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  parameter _TECHMAP_CONSTVAL_BI_ = 0, _TECHMAP_CONSTVAL_CI_ = 0;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  input CI, BI;
  output [Y_WIDTH-1:0] X, Y, CO;
  // Whether A's lowest bit, or else B's, meets a constant one. What is not constant is x here.
  localparam ON_A =
    (_TECHMAP_CONSTVAL_B_[0] ^ _TECHMAP_CONSTVAL_BI_ ^ _TECHMAP_CONSTVAL_CI_) === 1'b1;
  localparam ON_B = (_TECHMAP_CONSTVAL_A_[0] ^ _TECHMAP_CONSTVAL_CI_) === 1'b1;
  localparam EMPTY = A_WIDTH == 0 || B_WIDTH == 0;  // as in a negation
  wire _TECHMAP_FAIL_ = ON_A == ON_B || Y_WIDTH < 2 || EMPTY;
  wire [Y_WIDTH-1:0] a, b;
  if (!EMPTY) begin
    \$pos #(.A_SIGNED(A_SIGNED), .A_WIDTH(A_WIDTH), .Y_WIDTH(Y_WIDTH)) widen_a (.A(A), .Y(a));
    \$pos #(.A_SIGNED(B_SIGNED), .A_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH)) widen_b (.A(B), .Y(b));
  end
  wire low = ON_A ? a[0] : b[0] ^ BI;
  assign X[0] = a[0] ^ b[0] ^ BI;
  (* keep, first_carry *)
  \$__ICE40_CARRY_WRAPPER #(.LUT(16'h3333), .I3_IS_CI(1'b1)) first (
    .A(low), .B(1'b0), .CI(1'b1), .I0(1'b0), .I3(1'bx), .CO(CO[0]), .O(Y[0]));
  localparam TOP = Y_WIDTH - 1;
  \$alu #(.A_SIGNED(0), .B_SIGNED(0), .A_WIDTH(TOP), .B_WIDTH(TOP), .Y_WIDTH(TOP)) rest (
    .A(a[TOP:1]), .B(b[TOP:1]), .CI(CO[0]), .BI(BI), .X(X[TOP:1]), .Y(Y[TOP:1]), .CO(CO[TOP:1]));
endmodule"""
_ICE40_STEPS = f"""\
setattr -unset init a:{UNKNOWN_AT_START}
synth_ice40 {{options}} -top top -run :coarse
opt -nodffe -nosdff
wreduce
techmap t:$lt t:$le t:$gt t:$ge
synth_ice40 {{options}} -top top -run coarse:map_ram
{DEFINE_RAM}
opt_share
maccmap
opt_expr
opt_clean
techmap t:$alu r:Y_WIDTH<=7 %i
write_file counter_map.v <<END{_COUNTER_MAP}
END
techmap -map counter_map.v t:$alu
synth_ice40 {{options}} -dffe_min_ce_use 2 -top top -run map_ram:map_luts
setattr -unset keep -unset first_carry a:first_carry
{_FOR_AREA}"""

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
            synth_opts=f"{options} -run map_luts:",
        )

    def run(self, folder: Path, *, clock_hz: float) -> Outcome:
        synthesise, route, pack = json.loads((folder / "build_top.json").read_text())["commands"]
        _log.info("Synthesising (a first run also compiles the tools, for about a minute)")

        def attempt(*, for_area: bool) -> Outcome:
            script = (folder / "top.ys").read_text()
            (folder / "run.ys").write_text(script if for_area else script.replace(_FOR_AREA, ""))
            _run([*synthesise[:-1], "run.ys"], folder)
            return self._place(route, folder, clock_hz, can_be_faster=for_area)

        for_area = self._is_ice40 and LONG_PATH not in (folder / "top.il").read_text()
        outcome = attempt(for_area=for_area)
        # Only a design that is too slow gains by speed, and one that is too large by area.
        if self._is_ice40 and outcome.failure and bool(outcome.fmax_mhz) == for_area:
            _log.info("Synthesising again, for %s", "speed" if for_area else "area")
            second = attempt(for_area=not for_area)
            outcome = second if second.fmax_mhz else outcome
        if not outcome.failure:
            _run(pack, folder)
            if not self._is_ice40:
                shutil.copyfile(folder / "top.bit", folder / "top.bin")
        return outcome

    def _place(
        self, route: Sequence[str], folder: Path, clock_hz: float, *, can_be_faster: bool
    ) -> Outcome:
        """The first placement that meets timing, or the best."""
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
                return replace(outcome, seed=seed)
            misses.append((fmax[needed], needed, outcome))
            if can_be_faster and fmax[needed] < _WITHIN_REACH * needed:
                break
        best, needed, outcome = max(misses, key=lambda miss: miss[0] / miss[1])
        return replace(
            outcome,
            failure=f"timing missed: {best:.2f} MHz at best in {len(misses)} placements, and "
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
