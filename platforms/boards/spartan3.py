"""What the Spartan-3 starter kits share. amaranth-boards has neither."""

from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth.vendor import XilinxPlatform

from .clocking import Spartan3Clock

__all__ = ["KIT_DEFAULTS", "LVCMOS33", "PULL_UP", "starter_kit"]

LVCMOS33 = {"IOSTANDARD": "LVCMOS33"}
PULL_UP = {"PULLUP": "TRUE"}
#: The kits' own converters, and queues that leave the receiver some of the 20 block RAMs.
KIT_DEFAULTS = {"frontend": "ltc", "buffer": 4096}


def starter_kit(*, device: str, package: str, family: str, clock_pin: str) -> type[XilinxPlatform]:
    """The platform of a kit with a 50 MHz oscillator on `clock_pin`."""
    oscillator = Resource("clk50", 0, Pins(clock_pin, dir="i"), Clock(50e6), Attrs(**LVCMOS33))
    part = {"device": device, "package": package, "speed": "4"}

    def start(self: XilinxPlatform) -> None:
        XilinxPlatform.__init__(self)
        self.family = family  # Amaranth takes a 3AN for a plain Spartan-3

    members = {"default_clk": "clk50", "resources": [oscillator], "connectors": []}
    return type("Platform", (Spartan3Clock, XilinxPlatform), {**part, **members, "__init__": start})
