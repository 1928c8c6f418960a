"""A serial port and the sigma-delta front end's wires, for netlists."""

import numpy as np

from sim.engine.compiled import Events
from sim.models.uart import characters_of, edges_of

CLOCK_HZ = 12_000_000
RATE = 48_000
SAMPLE_CLOCKS = CLOCK_HZ // RATE


def typed(text, baud):
    edges = edges_of(text, start=2000, bit_clocks=CLOCK_HZ / baud)
    return Events(np.r_[0, edges.clocks], np.r_[1, edges.values])


def printed(pins, baud, clocks):
    return characters_of(pins["serial_tx"], end=clocks, bit_clocks=CLOCK_HZ / baud)[0]


def comparator_for(audio):
    """A level for each clock, whose mean follows `audio`."""
    ones = np.floor(np.cumsum(np.repeat(0.5 + audio / 65_536, SAMPLE_CLOCKS))).astype(int)
    return Events(np.arange(len(ones) - 1), np.diff(ones))


def transmission(ptt, dac_out, *, stretch=1):
    """The samples of the one transmission. `stretch` is the simulation's clocks to the design's."""
    assert ptt.values.tolist() == [0, 1, 0]
    keyed = np.arange(*ptt.clocks[1:] // stretch // SAMPLE_CLOCKS * SAMPLE_CLOCKS) * stretch
    return np.rint((dac_out.at(keyed).reshape(-1, SAMPLE_CLOCKS).mean(axis=1) - 0.5) * 65_534)
