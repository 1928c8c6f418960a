"""What an iCE40UP5K board needs for `--modes`."""

from amaranth import Instance

from gateware.drivers.warm_boot import WarmBoot

from ..board import Pin

__all__ = ["FLASH", "Ice40WarmBoot"]

#: The SG48 package's configuration pins, which are the design's once it has loaded.
FLASH = {
    f"flash_{name}": Pin(package, "the flash, with --modes")
    for name, package in {"cs_n": "16", "sck": "15", "mosi": "14", "miso": "17"}.items()
}


class Ice40WarmBoot:
    """A platform mix-in for an FPGA that loads from the start of its flash, with no bootloader."""

    def get_warm_boot(self, port: WarmBoot) -> Instance:
        return Instance("SB_WARMBOOT", i_BOOT=port.boot, i_S0=port.image[0], i_S1=port.image[1])
