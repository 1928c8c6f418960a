"""A core whose audio may come at any speed, because it waits for the core's slow work."""

from operator import attrgetter

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from gateware.core import Core
from gateware.part import Members
from gateware.ports import transfer

from .heard import frame_probes

__all__: list[str] = []

_COUNT_BITS = 48


class PacedCore(wiring.Component):
    """The ports of `core`, but no sample goes in or out while it is `working`.

    `clocks_worked` counts those clocks. `probes` are the `frame_probes`. A subclass may have `more`
    ports.
    """

    def __init__(self, core: Core, more: Members | None = None) -> None:
        self._core, self._taken = core, Signal(_COUNT_BITS)
        super().__init__(
            {**core.signature.members, "clocks_worked": Out(_COUNT_BITS), **(more or {})}
        )
        self.probes = frame_probes(core, self._taken)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        for path, member, inner in core.signature.flatten(core):
            outer = attrgetter(".".join(path))(self)
            m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        with m.If(core.working):
            m.d.comb += [core.audio_in.valid.eq(0), self.audio_in.ready.eq(0)]
            m.d.comb += [self.audio_out.valid.eq(0), core.audio_out.ready.eq(0)]
            m.d.sync += self.clocks_worked.eq(self.clocks_worked + 1)
        with m.If(transfer(core.audio_in)):
            m.d.sync += self._taken.eq(self._taken + 1)
        return m
