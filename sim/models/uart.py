"""The host's end of a serial port, as the times of edges on a wire."""

import numpy as np

from ..engine.compiled import Events, SimulationError

__all__ = ["characters_of", "edges_of"]


def edges_of(message: bytes, *, start: float, bit_clocks: float) -> Events:
    """The line's levels for `message` as 8N1 with no gaps, from clock `start`."""
    words = np.frombuffer(message, np.uint8).astype(np.int64) << 1 | 1 << 9
    levels = (words[:, None] >> np.arange(10) & 1).reshape(-1)
    return Events(np.rint(start + bit_clocks * np.arange(len(levels))).astype(np.int64), levels)


def characters_of(line: Events, *, end: int, bit_clocks: float) -> tuple[bytes, int]:
    """The characters that are whole by clock `end`, and how many of the events they used up."""
    message, at = bytearray(), 0
    while at < len(line.clocks):
        if line.values[at]:
            at += 1
            continue
        middles = line.clocks[at] + bit_clocks * (np.arange(10) + 0.5)
        if middles[-1] >= end:
            break
        latest = np.searchsorted(line.clocks, middles, side="right") - 1
        bits = line.values[latest]
        if bits[0] or not bits[9]:
            raise SimulationError(f"a bad character left the serial port at {line.clocks[at]}")
        message.append(int(bits[1:9] @ (1 << np.arange(8))))
        at = latest[-1] + 1
    return bytes(message), int(at)
