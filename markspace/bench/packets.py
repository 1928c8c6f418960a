"""Test transmissions, made without the gateware: frames, HDLC levels and tones."""

import binascii
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gateware.links.ax25 import ui_header
from sim.models.channels import RATE, Audio

__all__ = ["bursts", "fsk", "line_levels", "random_frames"]

_FLAG = "01111110"


def random_frames(rng: np.random.Generator, count: int, size: int = 64) -> list[bytes]:
    """UI frames of `size` bytes, less the FCS, that hold printable text."""
    header = ui_header("N0CALL-7", "APZ001")
    texts = rng.integers(33, 127, (count, size - len(header)), np.uint8)
    return [header + text.tobytes() for text in texts]


def line_levels(frame: bytes, *, lead: int = 24, tail: int = 3) -> NDArray[np.int64]:
    """`frame` with its FCS, stuffed, between flags, as NRZI levels."""
    sent = np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little")
    fcs = binascii.crc_hqx(np.packbits(sent).tobytes(), 0xFFFF) ^ 0xFFFF
    body = ("".join(map(str, sent)) + f"{fcs:016b}").replace("11111", "111110")
    return np.cumsum([bit == "0" for bit in _FLAG * lead + body + _FLAG * tail]) % 2


def fsk(
    levels: NDArray[np.int64], *, baud: float = 1200, mark: float = 1200, space: float = 2200
) -> Audio:
    """Tones of peak 1 and continuous phase, which change between samples where they should."""
    edges = np.arange(len(levels) + 1) / baud
    cycles = np.r_[0, np.cumsum(np.where(levels, mark, space) / baud)]
    return np.sin(2 * np.pi * np.interp(np.arange(int(edges[-1] * RATE)) / RATE, edges, cycles))


def bursts(rng: np.random.Generator, waves: Iterable[Audio]) -> Audio:
    """`waves`, each after 50 to 150 ms of silence, and then a quarter of a second more."""
    parts: list[Audio] = []
    for wave in waves:
        parts += [np.zeros(int(rng.uniform(0.05, 0.15) * RATE)), wave]
    return np.concatenate([*parts, np.zeros(RATE // 4)])
