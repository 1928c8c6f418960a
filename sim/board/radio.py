"""Something on the other side of a simulated design's radio port."""

from typing import Protocol

import numpy as np

from gateware.radio.protocol import PIN_COUNT
from gateware.timing import CLOCK_HZ

from ..engine.compiled import Events, Simulation, SimulationError
from ..models.uart import characters_of, edges_of

__all__: list[str] = []


class SerialDevice(Protocol):
    """Gives its answer to each run of bytes."""

    baud: int

    def feed(self, received: bytes) -> bytes: ...


class AttachedRadio:
    """`device` on the radio UART of `simulation`, and a pull-up on each general-purpose pin.

    Characters at another rate reach the device as garbage or not at all.
    """

    def __init__(self, simulation: Simulation, device: SerialDevice) -> None:
        self.simulation, self.device = simulation, device
        self._bit_clocks = CLOCK_HZ / device.baud
        self._unread = Events(np.empty(0, np.int64), np.empty(0, np.int64))
        self._sends_until = 0.0
        simulation.watch("pins.radio_tx")

    def poll(self) -> bool:
        """Act on what has happened since the last call. True while the UART is in use."""
        simulation = self.simulation
        for pin in (f"pins.radio_pin{number}" for number in range(PIN_COUNT)):
            driven = simulation.get(f"{pin}.oe")
            simulation.set(f"{pin}.i", simulation.get(f"{pin}.o") if driven else 1)

        fresh = simulation.events("pins.radio_tx")
        line = Events(*map(np.concatenate, zip(self._unread, fresh, strict=True)))
        try:
            received, used = characters_of(line, end=simulation.clock, bit_clocks=self._bit_clocks)
        except SimulationError:
            received, used = b"", len(line.clocks)
        self._unread = Events(line.clocks[used:], line.values[used:])
        if answer := self.device.feed(received):
            start = max(self._sends_until, simulation.clock + self._bit_clocks)
            edges = edges_of(answer, start=start, bit_clocks=self._bit_clocks)
            simulation.send("pins.radio_rx", edges.values, clocks=edges.clocks)
            self._sends_until = start + 10 * len(answer) * self._bit_clocks
        return len(line.clocks) > 0 or simulation.clock < self._sends_until
