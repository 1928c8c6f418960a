"""Boards, their toolchains and their programmers: the table of `--board` choices."""

import importlib
import runpy
import traceback
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from gateware._moved import MOVED
from gateware.errors import UserError

from .board import Board, Pin, Wired
from .boards import (
    icebreaker,
    icebreaker_bitsy,
    icestick,
    icesugar,
    spartan3an,
    spartan3e,
    ulx3s,
    upduino_v3,
)

__all__ = ["BOARDS", "Board", "Pin", "Wired", "find_board"]

BOARDS: dict[str, Board] = {
    board.name: board
    for board in (
        icebreaker.BOARD,
        icebreaker.V1_1A,
        icebreaker_bitsy.BOARD,
        icesugar.BOARD,
        upduino_v3.BOARD,
        icestick.BOARD,
        ulx3s.BOARD,
        *ulx3s.LARGER,
        spartan3an.BOARD,
        spartan3e.BOARD,
    )
}


def find_board(name: str) -> Board:
    """A row of `BOARDS`, or the `BOARD` of a Python file. A copy of a row is named for its file."""
    if name in BOARDS:
        return BOARDS[name]
    if not name.endswith(".py"):
        raise UserError(
            f"there is no board called {name!r}; choose from {', '.join(BOARDS)}, or name a "
            "board file that ends in .py"
        )
    if not Path(name).is_file():
        raise UserError(f"there is no board file {name}")
    if b"\0" in Path(name).read_bytes():
        raise UserError(f"{name} is UTF-16, or is not text; save it as UTF-8")
    try:
        board = runpy.run_path(name).get("BOARD")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = "".join([f", line {f.lineno}" for f in frames if f.filename == name][-1:])
        raise UserError(f"{name}{lines}: {type(error).__name__}: {error}") from error
    if not isinstance(board, Board):
        raise UserError(f"{name} must set BOARD to a platforms.Board")
    return replace(board, name=Path(name).stem) if board.name in BOARDS else board


def __getattr__(name: str) -> ModuleType:
    """`platforms.icebreaker` and its like, which `import platforms` has always been enough for."""
    if f"{__name__}.{name}" not in MOVED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
