"""FX.25 and IL2P encoders, written apart from the gateware: references for the coded framings."""

import binascii
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

#: By data bytes and check bytes.
FX25_TAGS = {
    (239, 16): 0xB74DB7DF8A532F3E,
    (128, 16): 0x26FF60A600CC8FDE,
    (64, 16): 0xC7DC0508F3D9B09E,
    (32, 16): 0x8F056EB4369660EE,
    (223, 32): 0x6E260B1AC5835FAE,
    (128, 32): 0xFF94DC634F1CFF4E,
    (64, 32): 0x1EB7B9CDBC09C00E,
    (32, 32): 0xDBF869BD2DBB1776,
    (191, 64): 0x3ADB0C13DEAE2836,
    (128, 64): 0xAB69DB6A543188D6,
    (64, 64): 0x4A4ABEC4A724B796,
}
IL2P_SYNC = bytes.fromhex("F15E48")

_FLAG = [0, 1, 1, 1, 1, 1, 1, 0]
_HAMMING = bytes.fromhex("007162135425364738495A2B6C1D0E7F")


def bits_of(data: bytes, *, top_first: bool) -> list[int]:
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="big" if top_first else "little")
    return list(bits.tolist())


def _fcs(frame: bytes) -> int:
    mirrored = np.packbits(bits_of(frame, top_first=False)).tobytes()
    return int(f"{binascii.crc_hqx(mirrored, 0xFFFF) ^ 0xFFFF:016b}"[::-1], 2)


def hdlc_bits(frame: bytes) -> list[int]:
    """The frame and its FCS, stuffed, between two flags; before NRZI."""
    bits = "".join(map(str, bits_of(frame + _fcs(frame).to_bytes(2, "little"), top_first=False)))
    return [*_FLAG, *map(int, bits.replace("11111", "111110")), *_FLAG]


@cache
def _products() -> NDArray[np.int64]:
    table, doubled = np.zeros((256, 256), np.int64), np.arange(256)
    for bit in range(8):
        table ^= np.outer(np.arange(256) >> bit & 1, doubled)
        doubled = doubled << 1 ^ (doubled >> 7) * 0x11D
    return table


def _check_bytes(data: bytes, count: int, root: int) -> bytes:
    times, generator = _products(), np.array([1])
    for _ in range(count):
        generator = np.r_[generator, 0] ^ np.r_[0, times[root, generator]]
        root = times[root, 2]
    rest = np.array([*data, *bytes(count)])
    for at in range(len(data)):
        rest[at : at + count + 1] ^= times[rest[at], generator]
    return bytes(rest[-count:].tolist())


def fx25_block(data: bytes, check: int) -> bytes:
    """The tag, `data` and `check` check bytes."""
    tag = FX25_TAGS[len(data), check].to_bytes(8, "little")
    return tag + data + _check_bytes(data.ljust(255 - check, b"\0"), check, 2)


def fx25(frame: bytes, check: int = 16, *, size: int | None = None) -> bytes:
    """The tag and the block, with `size` data bytes or the fewest that will do."""
    bits = hdlc_bits(frame)
    size = size or min(k for k, each in FX25_TAGS if each == check and 8 * k >= len(bits))
    data = np.packbits((bits + _FLAG * size)[: 8 * size], bitorder="little").tobytes()
    return fx25_block(data, check)


def il2p_block(data: Sequence[int], check: int) -> bytes:
    """`data`, scrambled, and `check` check bytes."""
    line = [1] * 9
    for bit in bits_of(bytes(data), top_first=True):
        line.append(bit ^ line[-4] ^ line[-9])
    scrambled = np.packbits(line[9:]).tobytes()
    return scrambled + _check_bytes(scrambled, check, 1)


def il2p(
    frame: bytes, *, crc: bool = True, translate: bool = False, version: str = "Dire Wolf"
) -> bytes:
    """All that follows the sync word. To `translate`, it must be a UI command with PID F0.

    `version` is "Dire Wolf", "0.6", which clears the header's FEC bit, or "weak".
    """
    payload = frame[16:] if translate else frame
    top = f"{version == 'Dire Wolf':d}{translate:d}{len(payload):010b}"
    second, calls, ssids = "0" * 12, [0] * 12, 0
    if translate:
        second, calls = "111110101100", [(byte >> 1) - 0x20 for byte in frame[:6] + frame[7:13]]
        ssids = (frame[6] >> 1 & 15) << 4 | frame[13] >> 1 & 15
    header = [int(a + b, 2) << 6 | call for a, b, call in zip(top, second, calls, strict=True)]
    packet = il2p_block([*header, ssids], 2)
    if count := -(-len(payload) // (247 if version == "weak" else 239)):
        weak = 2 + 2 * sum(len(payload) // count > most for most in (61, 123, 185))
        for part in np.array_split(np.frombuffer(payload, np.uint8), count):
            packet += il2p_block(part.tolist(), weak if version == "weak" else 16)
    return packet + bytes(_HAMMING[int(digit, 16)] for digit in f"{_fcs(frame):04x}") * crc


def nrzi(bits: Sequence[int]) -> list[int]:
    return list((1 ^ np.cumsum(1 - np.array(bits)) % 2).tolist())


def fx25_levels(*blocks: bytes, lead: int = 4) -> list[int]:
    """What is on the line for `blocks`, after `lead` flags."""
    return nrzi(_FLAG * lead + bits_of(b"".join(blocks), top_first=False))


def il2p_levels(*packets: bytes, sync: bytes = IL2P_SYNC, lead: bytes = b"\x55" * 4) -> list[int]:
    """What is on the line for `packets`, after the preamble `lead`."""
    return bits_of(lead + b"".join(sync + packet for packet in packets), top_first=True)
