"""What a board file describes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from amaranth.build import Platform

from .toolchain.programmers import Programmer

__all__ = ["Board", "Pin"]

# A design works without these.
_OPTIONAL_PINS = ("button", "led_carrier", "led_transmit", "led_overflow")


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


@dataclass(frozen=True, kw_only=True)
class Board:
    """`platform` makes the Amaranth platform. Its default clock runs the design, unless it makes
    the `sync` domain itself and gives the frequency as `sync_frequency`.

    - `pins` places `Top`'s pins by name. Where two would share a place, `second_choices` move.
    - `tied` pins are held at a level, to keep the board's other chips quiet.
    - `attrs` hold for every pin, unless its own say otherwise.
    - `defaults` replace those of `Design`.
    - `programmers` are tried in order, and `usb_id` is the vendor and product that they talk to.
    - `notes` say what to do to the board before it will work.
    """

    name: str
    summary: str
    platform: Callable[[], Platform]
    pins: Mapping[str, Pin]
    second_choices: Mapping[str, Pin] = field(default_factory=dict)
    tied: Mapping[str, tuple[Pin, int]] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    programmers: Sequence[Programmer] = ()
    usb_id: str | None = None
    notes: Sequence[str] = ()

    @property
    def clock_hz(self) -> float:
        platform = self.platform()
        return float(getattr(platform, "sync_frequency", None) or platform.default_clk_frequency)

    def place(self, names: Iterable[str]) -> dict[str, Pin]:
        """Where these pins go. ValueError if one is missing, or two would share a place."""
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
        return placed

    def _clash(self, placed: Mapping[str, Pin]) -> str | None:
        users: dict[str, str] = {}
        for name, pin in {**{name: pin for name, (pin, _) in self.tied.items()}, **placed}.items():
            for place in pin.places:
                if users.setdefault(place, name) != name:
                    return f"{users[place]} and {name} would share pin {place}"
        return None
