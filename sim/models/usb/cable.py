"""The host's end of the wires, and their timing (USB 2.0, section 7.1)."""

import math
import random
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...engine.compiled import Simulation, SimulationError
from .packets import SE0, J, State, packet_in, states_of, stuffed

__all__: list[str] = []

BIT = 1 / 12e6  # seconds
_SOONEST, _LATEST, _TIME_OUT = 2, 6.5, 16  # bit times from a packet's end to its answer
_LONGEST_PACKET = 10_000  # bit times


@dataclass(frozen=True, kw_only=True)
class Timing:
    """How a host strays. `speed` is its clock over the device's, and the rest are in seconds.

    Each edge is up to `jitter` early or late. At each change both wires are low for `crossover`,
    or high if that is negative. `dribble` stretches a packet's last bit, and its SE0 lasts `eop`.
    """

    speed: float = 1
    jitter: float = 0
    crossover: float = 0
    dribble: float = 0
    eop: float = 2 * BIT


class Cable:
    """Joins a host to a `simulation`, whose clock is `clock_hz`, a multiple of 12 MHz.

    Its inputs `host_dp` and `host_dn` are the wires as they are unless the device drives them. Its
    output `driven` has the device's D+, D- and output enable, from bit 0 up.

    The host leaves the shortest gaps allowed. A device that answers too soon or too late, out of
    turn or with a faulty packet raises SimulationError. `delays` holds its answers' delays in bit
    times, and `log` the time and the bytes of every packet.
    """

    def __init__(
        self, simulation: Simulation, *, clock_hz: float, timing: Timing, seed: int = 0
    ) -> None:
        self.simulation, self.clock_hz, self.timing = simulation, clock_hz, timing
        self.delays: list[float] = []
        self.log: list[tuple[float, bytes]] = []
        self._random = random.Random(seed)
        #: When the bus last went idle, or the last wait ended.
        self.time = simulation.clock / clock_hz
        simulation.watch("driven")
        self.hold(J, 1e-6)

    def _run_until(self, time: float) -> None:
        self.simulation.run(max(0, math.floor(time * self.clock_hz) - self.simulation.clock))

    def drive(self, states: list[State], times: list[float]) -> None:
        """Put each of `states` on the wires at its time, and run until the last."""
        levels = np.array(states)
        for wire, name in enumerate(("host_dp", "host_dn")):
            at = np.array(times) + (levels[:, wire] - 0.5) * self.timing.crossover
            self.simulation.send(name, levels[:, wire], clocks=np.ceil(at * self.clock_hz))
        self.time = times[-1]
        self._run_until(self.time)
        if (self.simulation.take("driven") >> 2).any():
            raise SimulationError(f"the device drove the bus out of turn before {self.time:.7f} s")

    def hold(self, state: State, seconds: float) -> None:
        """Keep the bus in `state`, and then let it go idle."""
        start = self.time + (_SOONEST * BIT if state != J else 0)
        self.drive([state, J], [start, start + seconds])

    def send(self, packet: bytes) -> None:
        self.log.append((self.time, packet))
        self.send_bits(stuffed(packet))

    def send_bits(self, bits: str) -> None:
        """A packet from its sync on, stuffed already, whether rightly or not."""
        timing, bit = self.timing, BIT / self.timing.speed
        start = self.time + (_SOONEST + self._random.random() / 2) * bit
        times = [start + place * bit for place in range(len(bits) + 1)]
        times = [time + self._random.uniform(-1, 1) * timing.jitter for time in times]
        times[-1] += timing.dribble
        self.drive([*states_of(bits), SE0, J], [*times, times[-1] + timing.eop])

    def receive(self) -> bytes | None:
        """The device's answer to the packet just sent, or None once the time for one is up."""
        asked, step = self.time, round(BIT * self.clock_hz)
        changes: list[tuple[int, int]] = []
        while not changes or changes[-1][1] >> 2:
            waited = (self.simulation.clock / self.clock_hz - asked) / BIT
            if not changes and waited > _TIME_OUT:
                self.time = self.simulation.clock / self.clock_hz
                return None
            if waited > _LONGEST_PACKET:
                raise SimulationError("the device does not let go of the bus")
            # Short steps near an end, so as to be ready for the next packet in time.
            self.simulation.run(step * (1 if changes and changes[-1][1] == 0b100 else 3))
            changes += zip(
                *(each.tolist() for each in self.simulation.events("driven")), strict=True
            )
        states: list[State] = []
        for (clock, wires), (following, _) in pairwise(changes):
            if (following - clock) % step:
                raise SimulationError(f"the device's bit at clock {clock} has the wrong length")
            states += [(wires & 1, wires >> 1 & 1)] * ((following - clock) // step)
        began, packet = changes[0][0] / self.clock_hz, packet_in(states)
        self.delays.append((began - asked) / BIT)
        if not _SOONEST <= self.delays[-1] <= _LATEST:
            raise SimulationError(f"the device answered after {self.delays[-1]:.2f} bit times")
        self.log.append((began, packet))
        self.time = changes[-1][0] / self.clock_hz - BIT
        return packet
