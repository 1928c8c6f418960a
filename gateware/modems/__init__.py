"""Line bits to and from samples: the table of `--modem` choices."""

from .base import Modem
from .trento.modem import TrentoModem

__all__ = ["MODEMS", "Modem"]

MODEMS: dict[str, type[Modem]] = {
    "trento": TrentoModem,
}
