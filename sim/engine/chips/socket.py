"""A chip's netlist with its pins, clocks and registers brought out, as a test socket would."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from .cells import Bit, Cell, Family, Netlist, unused_nets

__all__: list[str] = []

_PIN_PORT = r"pin_(\w+)_0__(io|p)"  # as BoardTop requests them


class Pin(NamedTuple):
    width: int
    reads: bool
    drives: bool


def pins_of(netlist: Netlist, family: Family) -> dict[str, Pin]:
    """The design's pins by name, from a synthesised netlist."""
    pads, pins = _pads(netlist["cells"].values(), family), {}
    for port, description in netlist["ports"].items():
        if found := re.fullmatch(_PIN_PORT, port):
            enables = {family.output_enable(pads[bit]) for bit in description["bits"]}
            pins[found[1]] = Pin(len(description["bits"]), enables != {"1"}, enables != {"0"})
    return pins


class Socket:
    """`module` is `netlist` with other ports.

    Each pin has three: `NAME_outside`, its level unless the chip drives it, `NAME_level` and
    `NAME_driving`. `state` is the nets of that name. A PLL is taken out: `locked` stands for its
    lock, and `clocks` gives the frequency of each clock input, from the PLL's settings if any.
    """

    def __init__(
        self, netlist: Netlist, family: Family, *, clock_hz: Fraction, state: list[Bit]
    ) -> None:
        self._spare, cells = unused_nets(netlist), list(netlist["cells"].values())
        self._ports: dict[str, Any] = {"state": {"direction": "output", "bits": state}}
        self.clocks: dict[str, Fraction] = {}
        cells = [each for each in cells if not self._replace_pll(each, family, clock_hz)]
        pads, has_pll = _pads(cells, family), bool(self.clocks)
        for port, description in netlist["ports"].items():
            if found := re.fullmatch(_PIN_PORT, port):
                self._bring_out(found[1], [pads[bit] for bit in description["bits"]], family)
            elif not has_pll:
                (bit,), oscillator = description["bits"], next(self._spare)
                pads[bit]["connections"]["OUTSIDE"] = [oscillator]
                self._add_clock(oscillator, clock_hz)
        for each in cells:
            each["connections"] = {port: bits for port, bits in each["connections"].items() if bits}
        self.module = {
            "ports": self._ports,
            "cells": {f"$cell{index}": each for index, each in enumerate(cells)},
            "netnames": netlist["netnames"],
        }

    def _replace_pll(self, cell: Cell, family: Family, clock_hz: Fraction) -> bool:
        outputs = family.pll_outputs(cell, clock_hz)
        if outputs is None:
            return False
        for bit, hz in outputs.items():
            self._add_clock(bit, hz)
        self._ports["locked"] = {"direction": "input", "bits": cell["connections"]["LOCK"]}
        return True

    def _add_clock(self, bit: Bit, hz: Fraction) -> None:
        name = f"clock{len(self.clocks)}"
        self.clocks[name] = hz
        self._ports[name] = {"direction": "input", "bits": [bit]}

    def _bring_out(self, name: str, pads: list[Cell], family: Family) -> None:
        for pad in pads:
            pad["connections"] |= {port: [next(self._spare)] for port in ("OUTSIDE", "DRIVING")}
        for suffix, port, direction in (
            ("outside", "OUTSIDE", "input"),
            ("level", family.PAD[1], "output"),
            ("driving", "DRIVING", "output"),
        ):
            bits = [pad["connections"][port][0] for pad in pads]
            self._ports[f"{name}_{suffix}"] = {"direction": direction, "bits": bits}


def _pads(cells: Iterable[Cell], family: Family) -> dict[Bit, Cell]:
    kind, pin = family.PAD
    return {each["connections"][pin][0]: each for each in cells if each["type"] == kind}
