"""Samples to and from pins: the table of `--frontend` choices."""

from .base import Frontend
from .i2s import I2sFrontend
from .loopback import LoopbackFrontend
from .ltc import LtcFrontend
from .parallel import ParallelFrontend
from .sigma_delta import SigmaDeltaFrontend

__all__ = ["FRONTENDS", "Frontend"]

FRONTENDS: dict[str, type[Frontend]] = {
    "sigma-delta": SigmaDeltaFrontend,
    "i2s": I2sFrontend,
    "ltc": LtcFrontend,
    "parallel": ParallelFrontend,
    "loopback": LoopbackFrontend,
}
