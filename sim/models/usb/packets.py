"""Packets as bytes from the PID on, and as states of the bus (USB 2.0, chapters 7 and 8)."""

from itertools import pairwise

from ...engine.compiled import SimulationError

__all__: list[str] = []

OUT, IN, SOF, SETUP = 0xE1, 0x69, 0xA5, 0x2D
DATA0, DATA1 = 0xC3, 0x4B
ACK, NAK, STALL = 0xD2, 0x5A, 0x1E

#: States of the bus, as the levels of D+ and D-.
J, K, SE0 = (1, 0), (0, 1), (0, 0)
State = tuple[int, int]

SYNC = "00000001"


def bits_of(packet: bytes) -> str:
    return "".join(f"{byte:08b}"[::-1] for byte in packet)


def _bytes_of(bits: str) -> bytes:
    return int(bits[::-1], 2).to_bytes(len(bits) // 8, "little")


def _crc(bits: str, generator: int, width: int) -> str:
    """Section 8.3.5: seeded with ones, inverted, and sent from its top bit."""
    ones = remainder = 2**width - 1
    for bit in bits:
        differs = remainder >> width - 1 != int(bit)
        remainder = (remainder << 1 ^ generator * differs) & ones
    return f"{remainder ^ ones:0{width}b}"


def token(pid: int, address: int, endpoint: int = 0) -> bytes:
    """A start of frame has its number in the place of `address`."""
    field = f"{address | endpoint << 7:011b}"[::-1]
    return bytes([pid]) + _bytes_of(field + _crc(field, 0b00101, 5))


def data(toggle: int, payload: bytes) -> bytes:
    crc = _bytes_of(_crc(bits_of(payload), 0x8005, 16))
    return bytes([DATA1 if toggle else DATA0]) + payload + crc


def stuffed(packet: bytes) -> str:
    """The bits that are sent, with the sync."""
    return (SYNC + bits_of(packet)).replace("111111", "1111110")


def states_of(bits: str) -> list[State]:
    """NRZI, from an idle bus."""
    states = [J]
    for bit in bits:
        states.append(states[-1] if bit == "1" else states[-1][::-1])
    return states[1:]


def packet_in(states: list[State]) -> bytes:
    """What a device sent, from each bit time in which it drove. SimulationError for any fault."""
    if states[-3:] != [SE0, SE0, J] or not set(states[:-3]) <= {J, K}:
        raise SimulationError(f"a packet from the device has a bad state or end: {states}")
    bits = "".join("01"[before == after] for before, after in pairwise([J, *states[:-3]]))
    plain = bits.replace("1111110", "111111").removeprefix(SYNC)
    packet = _bytes_of(plain) if plain and len(plain) % 8 == 0 else b""
    handshakes = [bytes([pid]) for pid in (ACK, NAK, STALL)]
    if bits != stuffed(packet) or packet not in (
        *handshakes,
        *(data(toggle, packet[1:-2]) for toggle in (0, 1)),
    ):
        raise SimulationError(f"a packet from the device has a bad sync, PID or CRC: {bits}")
    return packet
