"""What every toolchain offers to `build`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from amaranth import Elaboratable
from amaranth.build import Platform
from amaranth.build.run import BuildPlan

__all__ = ["RESOURCES", "Flow", "Outcome"]

#: What a report counts, and the words for it.
RESOURCES = {
    "logic_cells": "logic cells",
    "block_rams": "block RAMs",
    "sprams": "SPRAMs",
    "dsps": "DSPs",
}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What the tools found. `use` has the numbers used and available of some `RESOURCES`.

    `fmax_mhz` is that of `sync`, and `other_fmax_mhz` that of each faster clock, by its MHz.
    `failure` says why there is no bitstream, where that is the design's fault.
    """

    use: dict[str, tuple[int, int]] = field(default_factory=dict)
    fmax_mhz: float | None = None
    other_fmax_mhz: dict[float, float] = field(default_factory=dict)
    seed: int | None = None
    failure: str | None = None


class Flow(ABC):
    """The tools that turn a design for `platform` into `top.bin`."""

    def __init__(self, platform: Platform) -> None:
        self.platform = platform

    @abstractmethod
    def versions(self) -> dict[str, str]:
        """Of each tool. ToolError if one that is needed is missing."""

    @abstractmethod
    def prepare(self, design: Elaboratable) -> BuildPlan:
        """The tools' input, which does not depend on where the package is installed."""

    @abstractmethod
    def run(self, folder: Path, *, clock_hz: float) -> Outcome:
        """Build from the plan in `folder`."""
