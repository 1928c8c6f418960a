"""Frames to and from channel bits: the table of `--framing` choices."""

from .base import Framing
from .coded.framing import Fx25Framing, Il2pCrcFraming, Il2pFraming
from .hdlc.framing import HdlcFraming

__all__ = ["FRAMINGS", "Framing"]

FRAMINGS: dict[str, type[Framing]] = {
    "hdlc": HdlcFraming,
    "fx25": Fx25Framing,
    "il2p": Il2pFraming,
    "il2p-crc": Il2pCrcFraming,
}
