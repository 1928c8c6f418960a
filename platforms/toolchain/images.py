"""From a design with `modes` to one `top.bin` that holds an image for each group of them."""

import hashlib
import json
import logging
import re
from pathlib import Path
from typing import Any

import filelock

from gateware.design import Design
from gateware.multimode.images import image_designs, images_of
from gateware.top import Top

from ..board import Board
from ..board_top import BoardTop
from .build import build
from .flow import RESOURCES
from .tools import ToolError, run_tool

__all__ = ["build_images"]

_log = logging.getLogger(__name__)

_REMEDY = "leave out an fx25 mode or --radio-port, or shorten --beacon"


def build_images(design: Design, board: Board, folder: Path) -> dict[str, Any]:
    """`build` each image in a folder of its own, pack them, and return the report.

    The report is the first image's, with the most that any uses and the lowest Fmax. Its `images`
    are each one's own, with its `modes`. If one fails, there is no `top.bin`.
    """
    assert design.modes
    board.require_warm_boot()
    groups = [[mode.name for mode in modes] for modes in images_of(design.modes)]
    designs = image_designs(design)
    for image in designs:  # so that the last one's refusal does not wait for the others' builds
        BoardTop(Top(image, clock_hz=board.clock_hz), board)
    folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / ".lock"):
        for name in ("top.bin", "report.json"):
            (folder / name).unlink(missing_ok=True)
        reports = []
        for number, (image, modes) in enumerate(zip(designs, groups, strict=True)):
            _log.info("Image %d of %d: %s", number + 1, len(groups), ", ".join(modes))
            try:
                reports.append({"modes": modes, **build(image, board, folder / f"image{number}")})
            except ToolError as error:
                reason = re.sub(r"(does not fit: .*); use .*", rf"\1; {_REMEDY}", str(error))
                raise ToolError(f"the image for {', '.join(modes)}: {reason}") from error
        bitstreams = [f"image{number}/top.bin" for number in range(len(reports))]
        run_tool("icemulti", ["-p0", "-o", "top.bin", *bitstreams], folder=folder)
        report = {
            **reports[0],
            **{name: max(each[name] for each in reports) for name in RESOURCES},
            "fmax_mhz": min(each["fmax_mhz"] for each in reports),
            "modes": [name for modes in groups for name in modes],
            "bitstreams": {
                "top.bin": hashlib.sha256((folder / "top.bin").read_bytes()).hexdigest()
            },
            "images": reports,
        }
        (folder / "report.json").write_text(json.dumps(report, indent=2) + "\n")
    return report
