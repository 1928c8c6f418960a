"""IL2P's numbers, and the routines that both directions use."""

from ...sequencer.language import count_ones, memory, table
from ..coded.plain import fcs_of

__all__: list[str] = []

HEADER, HEADER_PARITY = 13, 2
BLOCK, BLOCK_PARITY = 239, 16
MOST_PAYLOAD = 1023
CRC_BYTES = 4
FIRST_ROOT = 1

# The header's codes. The first two PIDs stand for frames that have none.
SUPERVISORY, UNNUMBERED = 0, 1
PIDS = tuple(bytes.fromhex("F0 F0 20 01 06 07 08 F0 F0 F0 F0 CC CD CE CF F0"))
U_CONTROLS = (0x2F, 0x43, 0x0F, 0x63, 0x87, 0x03, 0xAF, 0xE3)

#: The byte that carries each nibble of the CRC.
HAMMING = table(bytes.fromhex("00 71 62 13 54 25 36 47 38 49 5A 2B 6C 1D 0E 7F"))

_SCRAMBLER_TAPS = 1 << 3 | 1 << 8


def scramble(source: int, target: int, count: int, undoes: int) -> int:
    """Scramble `count` bytes, or with `undoes` descramble them. Returns 0 if all were zero."""
    history = -1
    anything = 0
    for _ in range(count):
        byte = memory.take(source)
        anything |= byte
        # The byte leaves at the top as the result enters at the bottom.
        for _ in range(8):
            byte += byte
            result = count_ones(byte & 0x100)
            line = result
            result ^= count_ones(history & _SCRAMBLER_TAPS) & 1
            byte |= result
            if not undoes:
                line = result
            history += history + line
        memory.put(target, byte)
    return anything


def write_crc(frame: int, length: int, target: int) -> int:
    """Write the trailing CRC of a frame, and return its FCS."""
    fcs = rest = fcs_of(frame, length)
    target += CRC_BYTES
    for _ in range(CRC_BYTES):
        target -= 1
        memory[target] = HAMMING[rest & 15]
        rest >>= 4
    return fcs
