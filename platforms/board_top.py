"""A design, wired to a board's pins."""

from amaranth import Elaboratable, Module, Value
from amaranth.build import Attrs, DiffPairs, Pins, Platform, Resource
from amaranth.lib import io, wiring

from gateware.drivers.double_rate import DOUBLE_RATE
from gateware.top import Top

from .board import Board, Pin

__all__ = ["BoardTop"]


class BoardTop(Elaboratable):
    """`top` on `board`; `placed` says where its pins went. ValueError if they do not fit."""

    def __init__(self, top: Top, board: Board) -> None:
        self.top, self.board = top, board
        if top.host.domains and not hasattr(board.platform(), "make_usb_domains"):
            raise ValueError(
                f"The {board.name} board has no clock for --host {top.design.host}; use --host "
                "uart, or a board for which `list` shows usb_dp"
            )
        self.placed = board.place(top.pins.signature.members)
        for name, pin in self.placed.items():
            single = self._is_pad(name) or self._is_double_rate(name)
            width = 1 if single else len(Value.cast(getattr(top.pins, name)))
            if len(pin.package.split()) != width:
                raise ValueError(
                    f"{name} is {width} wide, and the {board.name} board puts it on '{pin.package}'"
                )

    def _is_pad(self, name: str) -> bool:
        return bool(self.top.pins.signature.members[name].is_signature)

    def _is_double_rate(self, name: str) -> bool:
        return self.top.pins.signature.members[name].shape is DOUBLE_RATE

    def _request(self, platform: Platform, name: str, pin: Pin, direction: str) -> io.PortLike:
        if pin.negative:
            place = DiffPairs(pin.package, pin.negative, dir=direction, invert=pin.invert)
        else:
            place = Pins(pin.package, dir=direction, invert=pin.invert)
        attrs = Attrs(**{**self.board.attrs, **pin.attrs})
        platform.add_resources([Resource(f"pin_{name}", 0, place, attrs)])
        return platform.request(f"pin_{name}", dir="-")

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.top = self.top
        if self.top.host.domains:
            platform.make_usb_domains(m)
        for name, pin in self.placed.items():
            if self._is_pad(name):
                m.submodules[name] = pad = io.Buffer("io", self._request(platform, name, pin, "io"))
                wiring.connect(m, getattr(self.top.pins, name), pad)
                continue
            signal = Value.cast(getattr(self.top.pins, name))
            direction = "o" if self.top.pins.signature.members[name].flow == wiring.Out else "i"
            kind = io.DDRBuffer if self._is_double_rate(name) else io.Buffer
            buffer = kind(direction, self._request(platform, name, pin, direction))
            m.submodules[name] = buffer
            m.d.comb += buffer.o.eq(signal) if direction == "o" else signal.eq(buffer.i)
        for name, (pin, level) in self.board.tied.items():
            m.submodules[name] = buffer = io.Buffer("o", self._request(platform, name, pin, "o"))
            m.d.comb += buffer.oe.eq(0) if level is None else buffer.o.eq(level)
        return m
