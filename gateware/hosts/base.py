"""What every host port offers."""

from collections.abc import Mapping
from typing import ClassVar

from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..part import Members, Part

__all__ = ["Host"]


class Host(Part):
    """Pins to and from host bytes. A subclass is built from a core's `design` and `clock_hz`.

    `from_host` may be kept waiting for a few clocks only, and `to_host` may stall for any time.
    While `congested` is high the port asks the host to pause, if it can. `error` pulses where
    bytes from the host may be missing.
    """

    #: The clock domains that it needs beside `sync`, in Hz.
    domains: ClassVar[Mapping[str, float]] = {}

    def __init__(self, *, pins: Members) -> None:
        super().__init__(
            {
                "from_host": Out(stream.Signature(8)),
                "to_host": In(stream.Signature(8)),
                "congested": In(1),
                "error": Out(1),
            },
            pins,
        )

    @classmethod
    def settle(cls, design: Design) -> Design:
        """`design` with what this port decides filled in, or ValueError if it says otherwise."""
        return design
