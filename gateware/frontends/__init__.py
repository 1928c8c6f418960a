"""Samples to and from pins: the table of `--frontend` choices."""

from .base import Frontend
from .loopback import LoopbackFrontend
from .ltc import LtcFrontend
from .sigma_delta import SigmaDeltaFrontend

__all__ = ["FRONTENDS", "Frontend"]

FRONTENDS: dict[str, type[Frontend]] = {
    "sigma-delta": SigmaDeltaFrontend,
    "ltc": LtcFrontend,
    "loopback": LoopbackFrontend,
}
