"""Whether error correction keeps up: the clocks that the costliest traffic takes."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from gateware.framing.base import Kind
from gateware.framing.coded.framing import EFFORTS
from gateware.timing import CLOCK_HZ
from sim.board.framing import Setup, hear, send
from sim.models.coded import fx25, fx25_levels, hdlc_bits, il2p, il2p_levels, nrzi

from .report import Report

__all__: list[str] = []

_SURE = 7
#: The levels of one frame, and the confidence in each.
_Burst = tuple[NDArray[np.int64], NDArray[np.int64]]


def _sure(levels: list[int]) -> _Burst:
    return np.array(levels), np.full(len(levels), _SURE)


def _spoiled(rng: np.random.Generator, data: bytes, count: int) -> bytes:
    errors = np.zeros(len(data), np.uint8)
    errors[rng.choice(len(data), count, replace=False)] = rng.integers(1, 256, count)
    return bytes(np.frombuffer(data, np.uint8) ^ errors)


def _doubtful(rng: np.random.Generator, levels: list[int]) -> _Burst:
    """Confidence that says nothing makes every search and erasure a waste."""
    return np.array(levels), rng.integers(_SURE + 1, size=len(levels))


def _fx25(rng: np.random.Generator, size: int, check: int, errors: int) -> _Burst:
    block = fx25(rng.bytes(size * 3 // 4 - 5), check, size=size)
    return _doubtful(rng, fx25_levels(block[:8] + _spoiled(rng, block[8:], errors), lead=2))


def _il2p(rng: np.random.Generator, size: int, in_header: int, in_block: int) -> _Burst:
    packet = il2p(rng.bytes(size))
    damaged = _spoiled(rng, packet[:15], in_header) + _spoiled(rng, packet[15:-4], in_block)
    return _doubtful(rng, il2p_levels(damaged + packet[-4:], lead=b""))


_TRAFFIC: dict[str, Callable[[np.random.Generator], _Burst]] = {
    "noise": lambda rng: _doubtful(rng, rng.integers(2, size=1000).tolist()),
    "flags": lambda rng: _sure(fx25_levels(lead=100)),
    "plain, 15 bytes": lambda rng: _sure(nrzi(hdlc_bits(rng.bytes(15)))),
    **{
        f"FX.25 {size}+{check}, {errors} bad bytes": partial(
            _fx25, size=size, check=check, errors=errors
        )
        for size, check in ((32, 16), (32, 32), (64, 64), (239, 16))
        for errors in (check // 2, check)
    },
    **{
        f"IL2P {size} bytes, {in_header}+{in_block} bad": partial(
            _il2p, size=size, in_header=in_header, in_block=in_block
        )
        for size, in_header, in_block in (
            (15, 0, 0),
            (15, 0, 8),
            (15, 1, 8),
            (15, 1, 16),
            (15, 3, 0),
        )
    },
    "IL2P 239 bytes, 1+8 bad": partial(_il2p, size=239, in_header=1, in_block=8),
}


def run(report: Report) -> None:
    """The sequencer's clocks for each bit, with damaged frames back to back."""
    setups = [Setup(Design(check_bytes=64), effort=effort) for effort in EFFORTS.values()]

    def rows() -> Iterator[list[object]]:
        for name, burst in _TRAFFIC.items():
            rng = np.random.default_rng(report.seed)
            levels, confidence = np.hstack([burst(rng) for _ in range(report.frames)])
            runs = (hear(setup, levels, confidence, sends=Kind.IL2P_CRC) for setup in setups)
            yield [name, *(round(heard.clocks / len(levels)) for heard in runs)]

    report.table(
        "Clocks for each bit of a lane",
        ["Traffic", *(f"allowed {clocks}" for clocks in EFFORTS)],
        rows(),
    )
    report.table(
        "Milliseconds to make a frame ready",
        ["Bytes", *(kind.label for kind in Kind)],
        (
            [
                size,
                *(
                    1e3 * send(setups[0], b"\xff" * size, sends=kind).clocks / CLOCK_HZ
                    for kind in Kind
                ),
            ]
            for size in (15, 150, 1023)
        ),
    )
