"""Released modules that have moved, and the import hook that keeps their old names working."""

import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

#: Old name to new. A package takes its modules with it.
MOVED = {
    "gateware.cli": "markspace.cli",
    "gateware.framing.arbiter": "gateware.station.arbiter",
    "gateware.framing.ax25": "gateware.links.ax25",
    "gateware.framing.burst": "gateware.coding.burst",
    "gateware.framing.hdlc_decoder": "gateware.framing.hdlc.decoder",
    "gateware.framing.hdlc_encoder": "gateware.framing.hdlc.encoder",
    "gateware.framing.nrzi": "gateware.coding.nrzi",
    "gateware.framing.pcm": "gateware.links.pcm",
    "gateware.framing.queue": "gateware.station.queue",
    "gateware.framing.ram": "gateware.station.ram",
    "gateware.framing.scrambler": "gateware.coding.scrambler",
    "gateware.framing.slip": "gateware.links.kiss.slip",
    "gateware.framing.start_stop": "gateware.coding.start_stop",
    "gateware.framing.stuffing": "gateware.coding.stuffing",
    "gateware.links.access": "gateware.station.access",
    "platforms.build": "platforms.toolchain.build",
    "platforms.clocking": "platforms.boards.clocking",
    "platforms.export": "platforms.toolchain.export",
    "platforms.flash": "platforms.toolchain.flash",
    "platforms.flow": "platforms.toolchain.flow",
    "platforms.headers": "platforms.boards.headers",
    "platforms.ice40": "platforms.boards.ice40",
    "platforms.icebreaker": "platforms.boards.icebreaker",
    "platforms.icestick": "platforms.boards.icestick",
    "platforms.icesugar": "platforms.boards.icesugar",
    "platforms.ise": "platforms.toolchain.ise",
    "platforms.nextpnr": "platforms.toolchain.nextpnr",
    "platforms.programmers": "platforms.toolchain.programmers",
    "platforms.spartan3": "platforms.boards.spartan3",
    "platforms.spartan3an": "platforms.boards.spartan3an",
    "platforms.spartan3e": "platforms.boards.spartan3e",
    "platforms.tools": "platforms.toolchain.tools",
    "platforms.ulx3s": "platforms.boards.ulx3s",
    "platforms.upduino_v3": "platforms.boards.upduino_v3",
    "platforms.verilog": "platforms.toolchain.verilog",
    "sim.ax25": "markspace.ax25",
    "sim.bench": "markspace.bench",
    "sim.callerid": "markspace.callerid",
    "sim.channels": "sim.models.channels",
    "sim.chips": "sim.models.chips",
    "sim.circuits": "sim.models.circuits",
    "sim.compiled": "sim.engine.compiled",
    "sim.compiler": "sim.engine.compiler",
    "sim.conditioning": "sim.audio.conditioning",
    "sim.core": "sim.board.core",
    "sim.endpoints": "sim.board.endpoints",
    "sim.g3ruh": "sim.models.g3ruh",
    "sim.kiss": "markspace.kiss",
    "sim.line": "sim.board.line",
    "sim.live_audio": "sim.audio.live",
    "sim.msk": "sim.models.msk",
    "sim.netlist": "sim.engine.netlist",
    "sim.pcap": "markspace.pcap",
    "sim.pcm": "sim.audio.pcm",
    "sim.pins": "sim.board.pins",
    "sim.plots": "markspace.plots",
    "sim.sound_card": "sim.audio.sound_card",
    "sim.spice": "sim.models.spice",
    "sim.traces": "sim.board.traces",
    "sim.uart": "sim.models.uart",
    "sim.virtual_board": "sim.board.virtual",
}


def _new_name(name: str) -> str | None:
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


class _Forwarder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Makes an old name stand for the very module that has the new one."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        new = _new_name(fullname)
        if new is None or (spec := importlib.util.find_spec(new)) is None:
            return None
        is_package = spec.submodule_search_locations is not None
        return ModuleSpec(fullname, self, origin=spec.origin, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(_new_name(module.__name__)))

    def get_code(self, fullname: str) -> CodeType:
        """For `python -m`."""
        spec: Any = importlib.util.find_spec(str(_new_name(fullname)))
        return spec.loader.get_code(spec.name)


def install() -> None:
    sys.meta_path.insert(0, _Forwarder())
