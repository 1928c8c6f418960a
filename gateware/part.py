"""What links, modems and front ends have in common."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeVar

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

__all__ = ["Members", "Part", "choose", "forward_pins"]

Members = Mapping[str, wiring.Member]
_Row = TypeVar("_Row")


class Part(wiring.Component):
    """One of a design's choices. Its `pins` port holds any FPGA pins of its own.

    A constructor refuses a design that the part cannot serve with a ValueError, whose message
    says why and what would work.
    """

    #: One line for `list`.
    summary: ClassVar[str]
    #: The fields of `Design` that it reads, beyond the common ones.
    options: ClassVar[tuple[str, ...]] = ()

    def __init__(self, members: Members, pins: Members | None = None) -> None:
        super().__init__({**members, "pins": Out(wiring.Signature(pins or {}))})


def choose(table: Mapping[str, _Row], name: str, kind: str) -> _Row:
    """The row called `name`, or a ValueError that lists the others."""
    if name not in table:
        raise ValueError(f"There is no {kind} called {name!r}; choose from {', '.join(table)}")
    return table[name]


def forward_pins(
    m: Module,
    inner: wiring.Component,
    outer: wiring.Component,
    *,
    only: Iterable[str] | None = None,
) -> None:
    """Join the inner component's `pins`, or `only` some, to the outer one's of the same name."""
    forward(m, inner.pins, outer.pins, inner.pins.signature.members if only is None else only)


def forward(m: Module, inner: Any, outer: Any, names: Iterable[str]) -> None:
    """Join these members of one interface to those of the same name in one that contains it."""
    for name in names:
        member = inner.signature.members[name]
        inside, outside = getattr(inner, name), getattr(outer, name)
        if member.is_signature:
            wiring.connect(m, inside, wiring.flipped(outside))
        else:
            m.d.comb += outside.eq(inside) if member.flow == Out else inside.eq(outside)
