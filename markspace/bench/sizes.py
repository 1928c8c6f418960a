"""What each design takes of its FPGA."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from json import loads
from subprocess import DEVNULL, call

from platforms.toolchain.flow import RESOURCES

from .report import Report

__all__ = ["run"]

_FAST = "--link kiss --frontend parallel --modem"
_DESIGNS = [
    ("icebreaker", ""),
    ("icebreaker", "--link kiss"),
    ("icebreaker", "--link kiss --framing il2p-crc"),
    ("icebreaker", "--digipeater --framing fx25"),
    ("icebreaker", "--modes all"),
    ("icebreaker", "--link async --frontend i2s --flow rtscts"),
    ("icebreaker", "--modem trento --frontend ltc"),
    ("icebreaker", f"{_FAST} g3ruh --baud 307200"),
    ("icebreaker", f"{_FAST} msk"),
    ("icebreaker", "--link voice --modem msk --frontend parallel"),
    ("icesugar", ""),
    ("icesugar", "--modes all"),
    ("icesugar", "--link kiss --host usb"),
    ("icesugar", "--link kiss --host usb --framing il2p-crc"),
    ("icebreaker-bitsy", "--link audio --host usb"),
    ("upduino-v3", ""),
    ("icestick", "--modem delay --link async"),
    ("icestick", "--link audio"),
    ("icestick", "--modem delay --link kiss --max-frame 330 --buffer 1024"),
    ("ulx3s", ""),
    ("ulx3s", "--link audio --host usb"),
]


def run(report: Report) -> None:
    """Cells, RAM, DSP blocks and Fmax of each design, from a full build."""

    def row(design: tuple[str, str]) -> list[object]:
        board, options = design
        folder = report.folder / "builds" / "_".join([board, *options.replace("--", "").split()])
        command = [sys.executable, "-m", "gateware", "build", "--board", board, *options.split()]
        failed = call([*command, "--out", str(folder)], stdout=DEVNULL, stderr=DEVNULL)
        names = [board, f"`{options}`" if options else "default"]
        if not (folder / "report.json").exists():
            return [*names, "the build failed"]
        built = loads((folder / "report.json").read_text())
        use = [f"{built[name]:,} of {built['available'][name]:,}" for name in RESOURCES]
        timing = "does not fit" if built["fmax_mhz"] is None else f"{built['fmax_mhz']:.1f}"
        return [
            *names,
            *(text.replace("0 of 0", "-") for text in use),
            timing + ", missed" * bool(failed and built["fmax_mhz"]),
        ]

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        report.table(
            "Use, and Fmax on a 12 MHz clock",
            ["Board", "Options", *RESOURCES.values(), "Fmax (MHz)"],
            pool.map(row, _DESIGNS),
        )
