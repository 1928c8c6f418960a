"""What a board file describes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth.build import Platform

from gateware.design import Design
from gateware.links import LINKS

from .toolchain.programmers import Programmer

__all__ = ["Board", "Pin", "Wired"]

# A design works without these.
_OPTIONAL_PINS = ("button", "led_carrier", "led_transmit", "led_overflow")
# Left open, or while the FPGA loads, these must not look asserted: they key the radio or block it.
_FAIL_SAFE_PINS = ("ptt", "bits_ptt", "talk", "modem_carrier")


@dataclass(frozen=True)
class Pin:
    """Where one of `Top`'s pins goes.

    `package` names the FPGA's pins, least significant first, and `label` says where a user finds
    them. `negative` is the other half of a differential input.
    """

    package: str
    label: str
    invert: bool = False
    negative: str | None = None
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def places(self) -> list[str]:
        """Every FPGA pin that it takes."""
        return f"{self.package} {self.negative or ''}".split()


@dataclass(frozen=True)
class Wired:
    """What the board has on an FPGA pin already, and the level that this `pulls` it to, if any."""

    to: str
    pulls: int | None = None


@dataclass(frozen=True, kw_only=True)
class Board:
    """`platform` makes the Amaranth platform. Its default clock runs the design, unless it makes
    the `sync` domain itself and gives the frequency as `sync_frequency`.

    - `pins` places `Top`'s pins by name. Where two would share a place, `second_choices` move.
    - `wired` says, by FPGA pin, what else is on it. PTT and carrier may not go where that would
      assert them.
    - `tied` pins are held at a level, to keep the board's other chips quiet. At the level None
      a pin is not driven, and only its `attrs` pull it.
    - `attrs` hold for every pin, unless its own say otherwise.
    - `defaults` replace those of `Design`.
    - `programmers` are tried in order, and `usb_id` is the vendor and product that they talk to.
    - `--modes` needs `pins` for the flash, and a platform with warm boot. `single_image` says
      why a board has not got them.
    - `notes` say what to do to the board before it will work.
    """

    name: str
    summary: str
    platform: Callable[[], Platform]
    pins: Mapping[str, Pin]
    second_choices: Mapping[str, Pin] = field(default_factory=dict)
    wired: Mapping[str, Wired] = field(default_factory=dict)
    tied: Mapping[str, tuple[Pin, int | None]] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    programmers: Sequence[Programmer] = ()
    usb_id: str | None = None
    single_image: str = "that needs an iCE40UP5K, with the pins of its flash in the board file"
    notes: Sequence[str] = ()

    @property
    def clock_hz(self) -> float:
        platform = self.platform()
        return float(getattr(platform, "sync_frequency", None) or platform.default_clk_frequency)

    def defaults_beside(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The `defaults` that still apply once these fields of `Design` are given."""
        link = LINKS.get(given.get("link", self.defaults.get("link", Design.link)))
        unwanted = {*given, *(("modem", "baud") if link and link.own_modem else ())}
        return {name: value for name, value in self.defaults.items() if name not in unwanted}

    def require_warm_boot(self) -> None:
        """ValueError if its FPGA cannot choose among images in its flash, and save settings."""
        if "flash_cs_n" not in self.pins or not hasattr(self.platform(), "get_warm_boot"):
            raise ValueError(
                f"The {self.name} board cannot take --modes: {self.single_image}; use --mode, or "
                "an iCEBreaker or an iCESugar"
            )

    def place(self, names: Iterable[str]) -> dict[str, Pin]:
        """Where these pins go. ValueError if one is missing or unsafe, or two share a place."""
        placed: dict[str, Pin] = {}
        for name in names:
            if name in self.pins:
                placed[name] = self.pins[name]
            elif name not in _OPTIONAL_PINS:
                raise ValueError(
                    f"The {self.name} board has no pin for {name}; `list --board {self.name}` "
                    "shows what it has, and a board file of your own can add one"
                )
        if self._clash(placed):
            placed = {name: self.second_choices.get(name, pin) for name, pin in placed.items()}
        if clash := self._clash(placed):
            raise ValueError(
                f"{clash} on the {self.name} board; choose another front end, or move one in a "
                "board file of your own"
            )
        for name, pin in placed.items():
            wired = self.wired.get(pin.package)
            if name in _FAIL_SAFE_PINS and wired and wired.pulls == (not pin.invert):
                raise ValueError(
                    f"{name} would be asserted by {wired.to}, on pin {pin.package} of the "
                    f"{self.name} board; move it, or if that part is gone, take the pin out of "
                    "`wired` in your board file"
                )
        return placed

    def _clash(self, placed: Mapping[str, Pin]) -> str | None:
        users: dict[str, str] = {}
        for name, pin in {**{name: pin for name, (pin, _) in self.tied.items()}, **placed}.items():
            for place in pin.places:
                if users.setdefault(place, name) != name:
                    return f"{users[place]} and {name} would share pin {place}"
        return None
