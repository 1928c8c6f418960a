"""Channel bits to and from samples: the table of `--modem` choices."""

from .base import Modem
from .bell202.modem import Bell202Modem
from .delay.modem import DelayModem
from .external import ExternalModem
from .fsk.modem import C4fskModem, FskModem
from .msk.modem import BareMskModem
from .psk.modem import BpskModem, QpskModem
from .trento.modem import TrentoModem

__all__ = ["MODEMS", "Modem"]

MODEMS: dict[str, type[Modem]] = {
    "bell202": Bell202Modem,
    "trento": TrentoModem,
    "delay": DelayModem,
    "g3ruh": FskModem,
    "c4fsk": C4fskModem,
    "msk": BareMskModem,
    "bpsk": BpskModem,
    "qpsk": QpskModem,
    "external": ExternalModem,
}
