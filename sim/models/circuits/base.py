"""What stands between a front end's pins and the audio wires."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gateware.frontends import Frontend

from ...engine.compiled import SimulationError

__all__ = ["LINE_VOLTS", "Circuit"]

#: What full scale means on `line_in` and `line_out`: volts from half the 3.3 V supply.
LINE_VOLTS = 1.65


class Circuit(wiring.Component):
    """The parts on the `pins` of `frontend`, modelled at each tick of its `clock_hz`.

    `line_in` and `line_out` are the audio wires, shaped like the modem's samples. `faults` names
    the signals that rise when a chip's rule is broken. This class itself has no parts.
    """

    def __init__(self, frontend: Frontend, *, clock_hz: float) -> None:
        self.clock_hz = clock_hz
        self.faults: dict[str, Signal] = {}
        super().__init__(
            {
                "pins": In(frontend.pins.signature),
                "line_in": In(frontend.audio_in.payload.shape()),
                "line_out": Out(frontend.audio_out.payload.shape()),
            }
        )

    def check(self, faults: int) -> None:
        """Raise SimulationError if any of these bits is set; there is one for each of `faults`."""
        if broken := [rule for bit, rule in enumerate(self.faults) if faults >> bit & 1]:
            raise SimulationError("; ".join(broken))

    def elaborate(self, platform: Platform | None) -> Module:
        return Module()
