"""A design with `--host usb` at its pins, with a model of a computer on D+ and D-."""

from functools import lru_cache
from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gateware.design import Design
from gateware.hosts.usb.line import SAMPLE_HZ
from gateware.part import forward, forward_pins
from gateware.timing import CLOCK_HZ

from ..engine.compiled import CompiledDesign
from ..models.usb.cable import Cable, Timing
from ..models.usb.host import UsbHostModel
from .pins import RunningWorkbench, Workbench, workbench_for

__all__ = ["UsbBench"]

_PADS = ("usb_dp", "usb_dn")
_POLL_EVERY = 1e-3  # seconds


class _Socket(wiring.Component):
    """`device` with the ports that a `Cable` needs in the place of its two pads."""

    def __init__(self, device: wiring.Component) -> None:
        self._device = device
        self._others = {n: m for n, m in device.signature.members.items() if n != "pins"}
        pins = {n: m for n, m in device.pins.signature.members.items() if n not in _PADS}
        wires = {"host_dp": In(1, init=1), "host_dn": In(1), "driven": Out(3)}
        super().__init__({**self._others, **wires, "pins": Out(wiring.Signature(pins))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.device = device = self._device
        forward(m, device, self, self._others)
        forward_pins(m, device, self, only=self.pins.signature.members)
        dp, dn = (getattr(device.pins, name) for name in _PADS)
        m.d.comb += [
            dp.i.eq(Mux(dp.oe, dp.o, self.host_dp)),
            dn.i.eq(Mux(dn.oe, dn.o, self.host_dn)),
            self.driven.eq(Cat(dp.i & dp.oe, dn.i & dn.oe, dp.oe | dn.oe)),
        ]
        return m


def compile_for_cable(device: wiring.Component) -> CompiledDesign:
    """Any component whose `pins` has USB's, at one simulated clock for each of the `usb` domain."""
    return CompiledDesign(_Socket(device), domains={"usb": 1, "sync": round(SAMPLE_HZ / CLOCK_HZ)})


@lru_cache(maxsize=4)
def _compile(design: Design, **values: Any) -> tuple[Workbench, CompiledDesign]:
    bench = workbench_for(design, CLOCK_HZ, **values)
    return bench, compile_for_cable(bench)


class UsbBench(RunningWorkbench):
    """As `PinBench`, with `host` plugged in. It has yet to enumerate: see `models.usb.systems`."""

    def __init__(
        self, design: Design, *, timing: Timing | None = None, wired: bool = False, **values: Any
    ) -> None:
        bench, compiled = _compile(design, **values)
        super().__init__(bench, compiled.start(), clock_hz=SAMPLE_HZ, wired=wired)
        cable = Cable(self.simulation, clock_hz=SAMPLE_HZ, timing=timing or Timing())
        self.host = UsbHostModel(cable)
        self._unwritten = self._unread = b""

    def write(self, message: bytes) -> None:
        """Queue `message`, which `run` sends as fast as the device will take it."""
        self._unwritten += message

    def run(self, seconds: float) -> None:
        """Write and read each millisecond. SimulationError if the design breaks a rule."""
        end = self.host.cable.time + seconds
        while self.host.cable.time < end - 1e-9:
            turn_ends = min(end, self.host.cable.time + _POLL_EVERY)
            self._unwritten = self.host.write(self._unwritten)
            self._unread += self.host.read()
            self.host.wait(turn_ends - self.host.cable.time)
        super().run(0)

    def read(self) -> bytes:
        """Remove and return what the host has read."""
        message, self._unread = self._unread, b""
        return message
