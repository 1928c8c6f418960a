"""Sending IL2P."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Value

from ...coding.reed_solomon import ReedSolomon
from ...modems.base import Il2pLine
from ...sequencer.language import memory, variable
from ...sequencer.routines import copy, divide_up
from .format import (
    BLOCK,
    BLOCK_PARITY,
    CRC_BYTES,
    FIRST_ROOT,
    HEADER,
    HEADER_PARITY,
    MOST_PAYLOAD,
    scramble,
    write_crc,
)
from .header import SIZE_COLUMN, Header

__all__: list[str] = []

_LONGEST_SYNC = 4
# Reserved in version 0.6, but Dire Wolf needs it to know that blocks have 16 check bytes.
_STRONG_PARITY, _TRANSLATED = 1 << 11, 1 << 10


class _Sync(NamedTuple):
    chosen: Value
    word: bytes


def most_il2p_bits(length: int) -> int:
    """The most that a frame of `length` bytes takes."""
    payload = min(length, MOST_PAYLOAD)
    parity = HEADER_PARITY + -(-payload // BLOCK) * BLOCK_PARITY
    return 8 * (_LONGEST_SYNC + HEADER + payload + parity + CRC_BYTES)


class Il2pSender:
    """Routines that make a frame ready at the address `buffer`.

    The value `line` chooses among `lines`, and `adds_crc` says whether a CRC follows.
    """

    def __init__(
        self,
        code: ReedSolomon,
        header: Header,
        buffer: int,
        *,
        lines: Sequence[Il2pLine],
        line: Value,
        adds_crc: Value,
    ) -> None:
        self._code, self._header, self._buffer, self._adds_crc = code, header, buffer, adds_crc
        self._syncs = [
            _Sync(line.matches(*(at for at, each in enumerate(lines) if each.sync == sync)), sync)
            for sync in sorted({each.sync for each in lines})
        ]
        self._at = variable()

    def prepare(self, frame: int, length: int) -> int:
        """Returns the bits written, or 0 if the frame is too long."""
        covered = self._header.from_ax25(frame, length)
        payload = frame + covered
        left = length - covered
        if left > MOST_PAYLOAD:
            return 0
        size_fields = left | _STRONG_PARITY
        if covered:
            size_fields |= _TRANSLATED
        self._header.open(SIZE_COLUMN)
        self._header.write(size_fields, _STRONG_PARITY)

        self._at = self._buffer
        for sync in self._syncs:
            if len(self._syncs) == 1 or sync.chosen:
                for byte in sync.word:
                    memory.put(self._at, byte)
        self._add_block(self._code.block, HEADER, HEADER_PARITY)
        blocks = divide_up(left, BLOCK)
        while blocks:
            size = divide_up(left, blocks)
            self._add_block(payload, size, BLOCK_PARITY)
            payload += size
            left -= size
            blocks -= 1
        if self._adds_crc:
            write_crc(frame, length, self._at)
            self._at += CRC_BYTES
        return self._at - self._buffer << 3

    def _add_block(self, source: int, size: int, parity: int) -> None:
        scramble(source, self._code.block, size, 0)
        size += parity
        self._code.choose(size, parity, FIRST_ROOT)
        self._code.encode()
        copy(self._code.block, self._at, size)
        self._at += size
