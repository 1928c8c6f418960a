"""Frames to and from channel bits: the table of `--framing` choices."""

from .base import Framing
from .hdlc.framing import HdlcFraming

__all__ = ["FRAMINGS", "Framing"]

FRAMINGS: dict[str, type[Framing]] = {
    "hdlc": HdlcFraming,
}
