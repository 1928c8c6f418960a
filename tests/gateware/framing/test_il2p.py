"""Against the specification's own example, and an encoder written from its rules."""

import random
from functools import reduce

import numpy as np
import pytest

from gateware.framing.il2p import Il2pDecoder
from sim.engine.compiled import CompiledDesign
from tests.support import SABM

MAX_FRAME = 1000


def multiply(a, b):
    product = reduce(int.__xor__, (a << bit for bit in range(8) if b >> bit & 1), 0)
    for bit in range(14, 7, -1):
        product ^= (product >> bit & 1) * (0x11D << bit - 8)
    return product


def block(content, parity):
    line = [1] * 9
    for bit in np.unpackbits(np.frombuffer(content, np.uint8)).tolist():
        line.append(bit ^ line[-4] ^ line[-9])
    scrambled = np.packbits(line[9:]).tobytes()
    generator, root = [1], 1
    for _ in range(parity):
        generator = [
            a ^ multiply(b, root) for a, b in zip([*generator, 0], [0, *generator], strict=True)
        ]
        root = multiply(root, 2)
    rest = [*scrambled, *[0] * parity]
    for at in range(len(content)):
        for offset, term in enumerate(generator[1:], 1):
            rest[at + offset] ^= multiply(term, rest[at])
    return scrambled + bytes(rest[-parity:])


def packet(payload, *, fields=None):
    """With `fields` (the UI flag, PID and control, in binary) it has SABM's addresses."""
    top = f"1{int(bool(fields))}{len(payload):010b}"
    second = (fields or "0" * 12).replace(" ", "")
    header = bytes(
        int(a + b, 2) << 6 | call - 0x20
        for a, b, call in zip(top, second, b"N0CALL" * 2, strict=True)
    )
    count = -(-len(payload) // 239)
    parts = np.array_split(np.frombuffer(payload, np.uint8), count) if count else []
    return block(header + b"\x12", 2) + b"".join(block(part.tobytes(), 16) for part in parts)


@pytest.fixture(scope="module")
def decode():
    dut = Il2pDecoder(max_frame=MAX_FRAME)
    compiled = CompiledDesign(dut)

    def run(*packets, invert=0):
        line = b"".join(b"\x55\xf1\x5e\x48" + packet for packet in packets)
        simulation = compiled.start()
        simulation.send("i", np.unpackbits(np.frombuffer(line + b"\x55", np.uint8)) ^ invert)
        while simulation.queued("i"):
            simulation.allow("o", 1)
            simulation.run(25)
        frames, stored = [], {}
        for event in map(dut.o.payload.shape().from_bits, simulation.take("o").tolist()):
            if event.end:
                frames.append(bytes(stored[index] for index in range(event.index - 2)))
                stored.clear()
            else:
                stored[event.index] = event.data
        return frames

    return run


@pytest.mark.parametrize("invert", [0, 1])
def test_the_specifications_example(decode, invert):
    heard = decode(bytes.fromhex("6AEA9CC20111FC141FDA6EF25391BD476C5454"), invert=invert)
    assert heard == [bytes.fromhex("86A24040404060969668908A94FF03F0")]


def test_frames_of_every_number_of_blocks(decode):
    frames = [random.Random(0).randbytes(size) for size in (15, 239, 240, 479, 719, 957, MAX_FRAME)]
    assert decode(*map(packet, frames)) == frames


@pytest.mark.parametrize(
    ("fields", "payload", "frame"),
    [
        ("0 0001 1 000 1 00", b"", SABM),
        ("0 0000 0 101 1 10", b"", SABM[:14] + b"\xa9"),
        ("0 1011 1 011 010", b"text", SABM[:14] + b"\x74\xcctext"),
        ("1 1111 0 101 1 00", b"text", SABM[:14] + b"\x03\xf0text"),
    ],
    ids=["SABM", "REJ", "I", "UI"],
)
def test_translates_the_header(decode, fields, payload, frame):
    assert decode(packet(payload, fields=fields)) == [frame]


def test_gives_no_frame_that_is_damaged_or_of_a_wrong_size(decode):
    good = packet(bytes(300))
    damaged = [good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :] for at in (3, 14, 20, 170, 340)]
    wrong = [packet(bytes(14)), packet(bytes(MAX_FRAME + 1))]
    assert decode(*damaged, *wrong, packet(SABM)) == [SABM]
