"""A model of what each front end is wired to."""

from .base import Circuit
from .i2s import I2sCircuit
from .ltc import LtcCircuit
from .parallel import ParallelCircuit
from .sigma_delta import SigmaDeltaCircuit

__all__ = ["CIRCUITS", "Circuit"]

CIRCUITS: dict[str, type[Circuit]] = {
    "sigma-delta": SigmaDeltaCircuit,
    "i2s": I2sCircuit,
    "ltc": LtcCircuit,
    "parallel": ParallelCircuit,
    "loopback": Circuit,
}
