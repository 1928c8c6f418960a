"""A board built with `--modes`: each image's own gateware, with models of the flash and reload."""

from functools import lru_cache

import numpy as np
from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike, NDArray

from gateware.core import Core
from gateware.design import Design
from gateware.links.kiss.link import KissLink
from gateware.multimode.images import image_designs
from gateware.multimode.store import SETTINGS_BASE, SETTINGS_BYTES
from gateware.ports import Probe, transfer
from gateware.sequencer.sequencer import KEPT
from gateware.timing import CLOCK_HZ

from ..engine.compiled import CompiledDesign, SimulationError
from ..models.chips.w25q import W25qModel
from .core import CoreSimulation, Received
from .flash_file import FlashFile
from .paced_core import PacedCore

__all__ = ["MultimodeSimulation"]

LOAD_TIME = 0.14  # seconds: the most that the data sheet allows
_ACCESS = data.StructLayout({"data": 8, "write": 1, "address": 16})


class _Image(PacedCore):
    """`core` with a flash chip on its pins, and a way into the RAM that outlasts a reload.

    `flash` fills the chip. `kept` reads or writes a byte of that RAM, and the probe `kept_read`
    answers. `broken` has a bit for each of the chip's `rules`. Host bytes wait for slow work, as
    samples do, since on a wire they are a thousand clocks apart.
    """

    def __init__(self, core: Core) -> None:
        assert isinstance(core.link, KissLink) and core.link.switcher
        self._switcher = core.link.switcher
        self._chip = W25qModel(
            clock_hz=CLOCK_HZ, base=SETTINGS_BASE, size=SETTINGS_BYTES, tick_hz=core.sample_rate
        )
        self._memory = self._switcher.sequencer.memory_port()
        self.rules = list(self._chip.faults)
        super().__init__(
            core,
            {
                "flash": In(stream.Signature(8)),
                "kept": In(stream.Signature(_ACCESS)),
                "broken": Out(len(self.rules)),
                "boot": Out(1),
                "boot_image": Out(self._switcher.warm_boot.image.shape()),
            },
        )
        self.probes["flash_changed"] = self._chip.changed
        self.probes["kept_read"] = Probe(Signal(), self._memory.read_data)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.chip = chip = self._chip
        core, memory, access = self._core, self._memory, self.kept.payload
        m.d.comb += [
            chip.tick.eq(transfer(core.audio_out)),
            chip.cs_n.eq(core.pins.flash_cs_n),
            chip.sck.eq(core.pins.flash_sck),
            chip.mosi.eq(core.pins.flash_mosi),
            core.pins.flash_miso.eq(chip.miso),
            chip.load.payload.eq(self.flash.payload),
            chip.load.valid.eq(self.flash.valid),
            self.flash.ready.eq(chip.load.ready),
            *(self.broken[bit].eq(flag) for bit, flag in enumerate(chip.faults.values())),
            memory.request.eq(self.kept.valid),
            memory.address.eq(access.address),
            memory.write.eq(access.write),
            memory.write_data.eq(access.data),
            self.kept.ready.eq(memory.granted),
            self.boot.eq(self._switcher.warm_boot.boot),
            self.boot_image.eq(self._switcher.warm_boot.image),
        ]
        m.d.sync += self.probes["kept_read"].strobe.eq(transfer(self.kept) & ~access.write)
        with m.If(core.working):
            m.d.comb += [core.from_host.valid.eq(0), self.from_host.ready.eq(0)]
        return m


@lru_cache(maxsize=8)
def _compile(design: Design) -> tuple[Core, CompiledDesign, list[str]]:
    core = Core(design)
    image = _Image(core)
    return core, CompiledDesign(image, probes=image.probes), image.rules


class MultimodeSimulation(CoreSimulation):
    """A `CoreSimulation` of a design with `modes`, from power-up. `flash` has its saved settings.

    `core` and `simulation` are those of the running `image`. While one loads, for `LOAD_TIME`, the
    board is silent and deaf, and what the host sends is lost. `reloads` counts those times.
    """

    def __init__(self, design: Design, flash: FlashFile | None = None) -> None:
        self._images = [_compile(each) for each in image_designs(design)]
        if len({core.sample_rate for core, *_ in self._images}) > 1:
            raise ValueError(
                "These modes run at different sample rates, and a virtual board has one; serve "
                "the fastest by itself"
            )
        self.flash = flash or FlashFile(None)
        self.image = self.reloads = self._loading = 0
        self._received = Received(b"", [])
        self._start(*self._images[0][:2])
        self._fill(np.random.default_rng(0).bytes(len(KEPT)))  # RAM is anything at power-up

    def step(
        self, *, audio: ArrayLike = (), host: bytes = b"", samples: int = 0
    ) -> NDArray[np.int16]:
        if self._loading > 0:
            self._loading -= samples
            self.samples += samples
            return np.zeros((samples, self.output_channels), np.int16)
        sent = super().step(audio=audio, host=host, samples=samples)
        self._settle()
        return sent

    def received(self) -> Received:
        earlier, now = self._received, super().received()
        self._received = Received(b"", [])
        return Received(earlier.host_bytes + now.host_bytes, earlier.frames + now.frames)

    def _settle(self) -> None:
        changes = self.simulation.take("flash_changed").tolist()
        self.flash.change([(change >> 8, change & 0xFF) for change in changes])
        if broken := self["broken"]:
            raise SimulationError(self._images[self.image][2][broken.bit_length() - 1])
        if self["boot"]:
            self._reload(self["boot_image"])

    def _reload(self, image: int) -> None:
        self._access(np.array(KEPT) << 9)
        kept = self.simulation.take("kept_read").astype(np.uint8).tobytes()
        self._received, samples = self.received(), self.samples
        self._start(*self._images[image][:2])
        self.image, self.samples = image, samples
        self.reloads += 1
        self._loading = round(LOAD_TIME * self.sample_rate)
        self._fill(kept)

    def _fill(self, kept: bytes) -> None:
        """Give a new image the flash and the RAM, and let it read them, on its first sample."""
        self.simulation.send("flash", bytes(self.flash.sectors))
        self.simulation.finish("flash", limit=2 * SETTINGS_BYTES)
        self._access(np.array(KEPT) << 9 | 1 << 8 | np.frombuffer(kept, np.uint8))
        super().step(samples=1)
        self.drain()

    def _access(self, accesses: NDArray[np.int64]) -> None:
        self.simulation.send("kept", accesses)
        self.simulation.finish("kept", limit=int(CLOCK_HZ))
        self.simulation.run(2)
