"""Boards, their toolchains and their programmers: the table of `--board` choices."""

from . import icebreaker
from .board import Board, Pin

__all__ = ["BOARDS", "Board", "Pin"]

BOARDS: dict[str, Board] = {
    "icebreaker": icebreaker.BOARD,
}
