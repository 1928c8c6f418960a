"""Reading clock and data pins."""

import numpy as np


def at_rising_edges(clock, data):
    """The data that a flip-flop on `clock` takes. Both are `Events`."""
    edges = clock.clocks[clock.values == 1]
    assert not set(edges) & set(data.clocks[1:])
    return data.at(edges)


def without_nrzi(levels):
    return "".join("10"[change] for change in abs(np.diff(levels)))
