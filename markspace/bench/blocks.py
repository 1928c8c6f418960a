"""Which block each logic cell of an iCE40 build belongs to."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from gateware.design import Design
from platforms import BOARDS
from platforms.toolchain.build import build

from .report import Report

__all__: list[str] = []

_HARD_BLOCKS = {"SB_RAM40_4K": "block RAMs", "SB_SPRAM256KA": "SPRAMs", "SB_MAC16": "DSPs"}
_COLUMNS = ("cells", "flip-flops", *_HARD_BLOCKS.values())
_FEWEST_CELLS = 10

Cell = dict[str, Any]


def run(report: Report) -> None:
    """Logic cells of the iCEBreaker's KISS TNC, block by block, the largest first."""
    folder = report.folder / "builds" / "icebreaker_link_kiss"
    built = build(Design(link="kiss"), BOARDS["icebreaker"], folder)
    report.table("Use by block, with all that it holds", ["Block", *_COLUMNS], rows(folder))
    report.text(f"With the cells that start and end carry chains: {built['logic_cells']:,}.")


def rows(folder: Path) -> list[list[object]]:
    """A row for each block of the design that was synthesised in `folder`, inner ones below."""
    use: dict[tuple[str, ...], Counter[str]] = {}
    for owner, column, share in _Netlist(folder).shares():
        path = tuple(owner.split("."))
        for depth in range(1, len(path) + 1):
            use.setdefault(path[:depth], Counter())[column] += share  # type: ignore[assignment]

    def place(path: tuple[str, ...]) -> list[tuple[float, str]]:
        return [(-use[path[: depth + 1]]["cells"], name) for depth, name in enumerate(path)]

    return [
        [".".join(path[2:] or path[-1:]), *(round(use[path][column]) for column in _COLUMNS)]
        for path in sorted(use, key=place)
        if use[path]["cells"] >= _FEWEST_CELLS and path != ("top",)
    ]


def _nets(cell: Cell, direction: str) -> list[int]:
    ports = (port for port, way in cell["port_directions"].items() if way == direction)
    return [
        net for port in ports for net in cell["connections"].get(port, ()) if isinstance(net, int)
    ]


class _Netlist:
    """Synthesis flattens the design and keeps only the names of registers and memories.

    So a gate is charged to the blocks whose registers it feeds, in equal parts.
    """

    def __init__(self, folder: Path) -> None:
        top = json.loads((folder / "top.json").read_text())["modules"]["top"]
        self._cells: dict[str, Cell] = top["cells"]
        self._readers: dict[int, list[str]] = {}
        for name, cell in self._cells.items():
            for net in _nets(cell, "input"):
                self._readers.setdefault(net, []).append(name)
        self._registers: dict[int, str] = {}
        for module, text in re.findall(
            r"^module \\(\S+)$(.*?)^end$", (folder / "top.il").read_text(), re.M | re.S
        ):
            for wire in re.findall(r"connect \\Q \\(\S+)", text):
                named = top["netnames"].get(f"{module}.{wire}".removeprefix("top."), {})
                self._registers |= dict.fromkeys(
                    named.get("bits", ()), re.sub(r"\$\d+", "", module)
                )
        self._owners = cache(self._find_owners)

    def _find_owners(self, name: str) -> frozenset[str]:
        cell = self._cells[name]
        if cell["type"] in ("SB_LUT4", "SB_CARRY"):
            (net,) = _nets(cell, "output")
            return frozenset().union(*map(self._owners, self._readers.get(net, ())))
        if cell["type"].startswith("SB_DFF") and cell["connections"]["Q"][0] in self._registers:
            return frozenset([self._registers[cell["connections"]["Q"][0]]])
        # Other cells are named after their block, or after a net nearby.
        return frozenset([re.sub(r"\$\d+|(\.\d+)+(_RAM)?$", "", f"top.{name}").rpartition(".")[0]])

    def shares(self) -> Iterator[tuple[str, str, float]]:
        """A block, one of `_COLUMNS`, and how much of that it takes."""
        tables = [cell["connections"] for cell in self._cells.values() if cell["type"] == "SB_LUT4"]
        addends = {(*table["I1"], *table["I2"]) for table in tables}
        private = {
            table["O"][0] for table in tables if len(self._readers.get(table["O"][0], ())) == 1
        }
        for name, cell in self._cells.items():
            kind, ports = cell["type"], cell["connections"]
            # A logic cell is a table, with the carry beside it and a flip-flop that it alone feeds.
            if kind.startswith("SB_DFF"):
                columns = ["flip-flops"] + ["cells"] * (ports["D"][0] not in private)
            elif kind == "SB_CARRY":
                columns = ["cells"] * ((*ports["I0"], *ports["I1"]) not in addends)
            else:
                columns = [{"SB_LUT4": "cells", **_HARD_BLOCKS}.get(kind, "other")]
            owners = self._owners(name)
            yield from ((owner, column, 1 / len(owners)) for owner in owners for column in columns)
