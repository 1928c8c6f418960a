"""The receiver's lanes, and what its parts share in order to serve them all on one datapath."""

from collections.abc import Iterable
from typing import NamedTuple

from amaranth import Array, Const, Module, Shape, Value, signed
from amaranth.lib import data

from ...dsp.blockram import BlockRam
from ...dsp.fixed import wrap
from .waveform import Waveform

__all__ = [
    "ERROR",
    "GEAR",
    "LANE",
    "LANES",
    "TILTS",
    "Lane",
    "clip",
    "lane_state",
    "look_up",
    "wrap",
]


class Lane(NamedTuple):
    """One guess at what the transmitter and the radios have done to the signal."""

    tilt: int = 0  # the slope that evens out the tones, in units of 6 dB an octave
    coherent: bool = True  # whether phase carries over from bit to bit
    spread: float = 1  # the distance between the tones at which tracking starts, over the nominal
    offset: float = 0  # how far both tones are too high, in bauds


LANES = (
    Lane(),
    Lane(tilt=-1),
    Lane(tilt=1),
    Lane(tilt=2),
    Lane(spread=1.15),
    Lane(coherent=False),
    Lane(coherent=False, tilt=1),
    Lane(coherent=False, tilt=-2),
)
# Tones that are close together suffer no tilt, but are sent by SSB, which is seldom quite in tune.
# A lane pulls in a signal that is halfway to the next.
_SSB_LANES = (
    *(Lane(offset=tenths / 10) for tenths in (0, 1, -1, 2, -2, 3, -3)),
    Lane(coherent=False),
)
_CLOSE_TONES = 1.25  # the higher over the lower; 6 dB an octave parts them by under 2 dB
TILTS = sorted({lane.tilt for lane in LANES})
LANE = range(len(LANES))

#: How long a lane has been locked, from 0 (it is not) to 3. Its loops slow down as this rises.
GEAR = range(4)
SETTLED_GEAR = 2
#: How much a lane's bits have looked like FSK of late.
TOP_SCORE = 47
SCORE = range(TOP_SCORE + 1)
#: What steers a loop. It is clipped, so that a burst of noise cannot throw the loop far.
ERROR = signed(5)


def lanes_for(waveform: Waveform) -> tuple[Lane, ...]:
    """The guesses that suit `waveform`."""
    low, high = sorted(waveform.tones)
    return _SSB_LANES if high < _CLOSE_TONES * low else LANES


def lane_state(
    m: Module, layout: data.StructLayout, *, lane: Value, write: Value, in_logic: bool = False
) -> tuple[data.View, data.View]:
    """A record for each lane: that of `lane` a clock later, and the one that `write` stores."""
    m.submodules.states = states = BlockRam(layout, len(LANES), in_logic=in_logic)
    m.d.comb += [
        states.read_address.eq(lane),
        states.write_address.eq(lane),
        states.write.eq(write),
    ]
    return states.read_data, states.write_data


def look_up(table: Iterable[int], index: Value) -> Value:
    """`table[index]`, as logic."""
    return Value.cast(Array(Const(entry) for entry in table)[index])


def clip(value: int, shape: Shape) -> int:
    """For models: `value`, held within a signed `shape`."""
    limit = 1 << shape.width - 1
    return max(-limit, min(limit - 1, value))
