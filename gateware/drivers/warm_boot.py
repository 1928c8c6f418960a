"""An FPGA that loads itself again."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In

__all__ = ["WarmBoot"]

MOST_IMAGES = 4


class WarmBoot(wiring.Component):
    """When `boot` rises, the FPGA loads the flash's `image`, which must be steady by then.

    A platform supplies it through `get_warm_boot(self)`. With no platform, nothing happens.
    """

    def __init__(self) -> None:
        super().__init__({"image": In(range(MOST_IMAGES)), "boot": In(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        return Module() if platform is None else platform.get_warm_boot(self)
