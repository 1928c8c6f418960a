"""What a board file describes, and how a design is placed on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from amaranth import Elaboratable, Module
from amaranth.build import Attrs, DiffPairs, Pins, Platform, Resource
from amaranth.lib import io, wiring

from gateware.top import Top

__all__ = ["Board", "BoardTop", "Pin"]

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


@dataclass(frozen=True, kw_only=True)
class Board:
    """`platform` makes the Amaranth platform, whose default clock runs the design.

    `pins` places `Top`'s pins by name. `attrs` hold for each of them, unless its own say otherwise.
    `defaults` replace those of `Design`.
    """

    summary: str
    platform: Callable[[], Platform]
    pins: Mapping[str, Pin]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)

    @property
    def clock_hz(self) -> float:
        return float(self.platform().default_clk_frequency)

    def place(self, top: Top) -> dict[str, Pin]:
        """The pins that `top` uses. ValueError if one is missing, or two would share a place."""
        placed: dict[str, Pin] = {}
        users: dict[str, str] = {}
        for name in top.pins.signature.members:
            if name in self.pins:
                pin = placed[name] = self.pins[name]
                for place in f"{pin.package} {pin.negative or ''}".split():
                    if users.setdefault(place, name) != name:
                        raise ValueError(
                            f"{users[place]} and {name} would share pin {place} on this board; "
                            "choose another front end, or move one in a board file of your own"
                        )
            elif name not in _OPTIONAL_PINS:
                raise ValueError(
                    f"This board has no pin for {name}; `list` shows what it has, and a board "
                    "file of your own can add one"
                )
        return placed


class BoardTop(Elaboratable):
    """`top`, with its pins wired to those of `board`."""

    def __init__(self, top: Top, board: Board) -> None:
        self._top = top
        self._attrs = board.attrs
        self.placed = board.place(top)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.top = self._top
        for name, pin in self.placed.items():
            signal = getattr(self._top.pins, name)
            direction = "o" if self._top.pins.signature.members[name].flow == wiring.Out else "i"
            if pin.negative:
                place = DiffPairs(pin.package, pin.negative, dir=direction, invert=pin.invert)
            else:
                place = Pins(pin.package, dir=direction, invert=pin.invert)
            attrs = Attrs(**{**self._attrs, **pin.attrs})
            platform.add_resources([Resource(f"pin_{name}", 0, place, attrs)])
            buffer = io.Buffer(direction, platform.request(f"pin_{name}", dir="-"))
            m.submodules[name] = buffer
            m.d.comb += buffer.o.eq(signal) if direction == "o" else signal.eq(buffer.i)
        return m
