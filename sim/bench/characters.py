"""Start-stop test transmissions, made without the gateware, and a count of what went wrong."""

import numpy as np
from numpy.typing import NDArray

__all__ = ["character_errors", "character_levels"]


def character_levels(
    message: bytes,
    *,
    lead: int = 24,
    tail: int = 4,
    data_bits: int = 8,
    parity: str = "none",
    stop_bits: int = 1,
) -> NDArray[np.int64]:
    """The line levels of `message`, with `lead` and `tail` bits of mark around it."""
    levels = [1] * lead
    for byte in message:
        word = [byte >> bit & 1 for bit in range(data_bits)]
        odd = sum(word) % 2
        check = {"none": [], "even": [odd], "odd": [1 - odd], "mark": [1], "space": [0]}[parity]
        levels += [0, *word, *check, *[1] * stop_bits]
    return np.array(levels + [1] * tail)


def character_errors(sent: bytes, heard: bytes) -> int:
    """Characters wrong, lost or added: the edit distance."""
    got = np.frombuffer(heard, np.uint8)
    row = steps = np.arange(len(got) + 1)
    for byte in sent:
        row = np.r_[row[0] + 1, np.minimum(row[1:] + 1, row[:-1] + (got != byte))]
        row = np.minimum.accumulate(row - steps) + steps
    return int(row[-1])
