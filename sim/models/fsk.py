"""The NinoTNC's baseband modes in floating point: the reference for the FSK datapath.

Nothing here comes from the gateware. Bits are those on the channel.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from . import coded, g3ruh
from .channels import RATE, Audio

__all__: list[str] = []

_LEVELS = np.array([1, 3, -1, -3]) / 3  # for 00, 01, 10 and 11
_FINENESS = 64
_SPREAD = np.sqrt(np.log(2)) / (2 * np.pi * 0.6)  # in symbols, for a BT of 0.6


class FskMode(NamedTuple):
    modem: str
    baud: int

    def __str__(self) -> str:
        return f"{self.modem} {self.baud}"

    @property
    def bits(self) -> int:
        """In a symbol."""
        return 2 if self.modem == "c4fsk" else 1

    @property
    def symbol_rate(self) -> int:
        return self.baud // self.bits

    def opening(self, lead: int) -> list[int]:
        """IL2P's preamble, of `lead` symbols, and its sync word."""
        if self.bits == 1:
            return [0, 1] * (lead // 2) + [int(bit) for bit in f"{0xF15E48:b}"]
        return [0, 1, 1, 1] * (lead // 2) + [int(bit) for bit in f"{0x5D57DF7F:032b}"]

    def packet(self, frame: bytes, *, lead: int = 96) -> Audio:
        """`frame` in IL2P with its CRC, between `lead` symbols of preamble and a short tail."""
        body = coded.bits_of(coded.il2p(frame, translate=True), top_first=True)
        return self.modulate([*self.opening(lead), *body, *self.opening(8)[: 8 * self.bits]])

    def modulate(self, bits: ArrayLike, *, clock: float = 1) -> Audio:
        """Outer levels are 1. The sender's `clock` is that share of what it should be.

        It starts a symbol before the first centre, so that stations can follow with no gap.
        """
        if self.bits == 1:
            spare = (g3ruh.REACH - 1) * RATE // self.baud
            return g3ruh.modulate(bits, baud=clock * self.baud)[spare:-spare]
        symbols = np.pad(_LEVELS[np.reshape(bits, (-1, 2)) @ [2, 1]], 1)
        fine = ndimage.gaussian_filter1d(np.repeat(symbols, _FINENESS), _SPREAD * _FINENESS)
        times = np.arange(_FINENESS / 2, len(fine), _FINENESS * clock * self.symbol_rate / RATE)
        return np.asarray(np.interp(times, np.arange(len(fine)) + 0.5, fine))


MODES = (
    FskMode("g3ruh", 4800),
    FskMode("g3ruh", 9600),
    FskMode("c4fsk", 9600),
    FskMode("c4fsk", 19_200),
)
