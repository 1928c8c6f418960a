"""Receiving IL2P, with correction."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from amaranth import Value
from amaranth.utils import exact_log2

from ...coding.reed_solomon import FAILED, ReedSolomon
from ...modems.base import Il2pLine
from ...sequencer import Sequencer
from ...sequencer.instructions import MOST_LANES
from ...sequencer.language import count_ones, lane_variable, memory, pulse, rom, shift_in, table
from ...sequencer.routines import copy, divide_up
from ..base import Kind
from ..coded.job import Job, Stage
from ..coded.outlet import Outlet
from ..coded.plain import LANE_BUFFER, Deframer
from ..coded.tape import Tape
from ..merge import SAME_FRAME_BITS
from .format import (
    BLOCK,
    BLOCK_PARITY,
    CRC_BYTES,
    FIRST_ROOT,
    HAMMING,
    HEADER,
    MOST_PAYLOAD,
    scramble,
    write_crc,
)
from .header import LONGEST_AX25_HEADER, SIZE_COLUMN, Header
from .search import BYTES, HeaderSearch

__all__: list[str] = []

# Before version 0.6, blocks could be longer, with two check bytes for each 62 or so.
_WEAK_BLOCK, _WEAK_STEP = 247, 62
# A frame is put together in the top of its lane's buffer, which noise never fills. Its
# header waits elsewhere, since a false one must not harm a long plain frame.
_PAYLOAD_AT = LANE_BUFFER - MOST_PAYLOAD
_NO_SYNC = 255
_LIKELY_COST = 4  # of a header, up to which it is hardly ever the wrong one
_FEW_WEAK_BITS = 8  # in a header, so that one bad byte is all that is wrong
_REAL_SCORE = 8  # below which noise hardly ever makes a header


class Trust(IntEnum):
    """What else a header needs before it is believed."""

    NOTHING = 0
    STRONG_BLOCK = 1
    CRC = 2


class _Sync(NamedTuple):
    """A sync word as it may be heard."""

    ending: int  # its last 16 levels, the latest at the top
    row: Any  # a table: its inversion, its length, and its bytes


def _syncs(lines: Sequence[Il2pLine]) -> list[_Sync]:
    return [
        _Sync(
            int("".join(f"{byte ^ inversion:08b}" for byte in sync[-2:])[::-1], 2),
            table([inversion, len(sync), *sync]),
        )
        for sync, inversion in sorted(
            {(line.sync, inversion) for line in lines for inversion in (0, line.inversion)}
        )
    ]


class Il2pReceiver:
    """Routines that `hear` each level, and go on with a job when its block or its CRC is in.

    Every frame is checked for a CRC. While the value `expects_crc` is high, one without it counts
    only if nothing was corrected, as on a NinoTNC, and with `erases` weak bytes may be erased.
    Otherwise one without it counts if its header can be trusted.
    """

    def __init__(
        self,
        sequencer: Sequencer,
        code: ReedSolomon,
        tape: Tape,
        job: Job,
        outlet: Outlet,
        deframer: Deframer,
        header: Header,
        *,
        lines: Sequence[Il2pLine],
        expects_crc: Value,
        early: Value,
        erases: bool,
        flips: int,
    ) -> None:
        self._code, self._tape, self._job, self._outlet = code, tape, job, outlet
        self._deframer, self._header = deframer, header
        self._expects_crc, self._early, self._erases = expects_crc, early, erases
        self._search = HeaderSearch(sequencer, code, tape, flips=flips)
        self._syncs = _syncs(lines)
        self._levels = lane_variable()
        # A sync word whose header is still to come. The job under way may yet be the better one.
        self._sync_errors = lane_variable(lambda lane: _NO_SYNC)
        self._sync_inversion, self._header_due = lane_variable(), lane_variable()

        heads = MOST_LANES * LONGEST_AX25_HEADER
        first = sequencer.allocate(heads, align=heads)
        self._head = sequencer.lane << exact_log2(LONGEST_AX25_HEADER) | first
        self._head_length, self._left, self._blocks = (lane_variable() for _ in range(3))
        self._inversion, self._trust, self._may_be_weak = (lane_variable() for _ in range(3))

    def hear(self, level: int) -> None:
        shift_in(level, self._levels)
        for sync in self._syncs:
            if count_ones(self._levels ^ sync.ending) < 3:
                self._try_sync(sync.row)
        if self._tape.position == self._header_due and self._sync_errors != _NO_SYNC:
            self._try_header()

    def _try_sync(self, row: int) -> None:
        inversion = rom.take(row)
        length = rom.take(row)
        self._tape.seek_levels(self._tape.position - (length << 3), inversion)
        self._tape.read(0, length)
        at = self._code.block
        errors = 0
        for _ in range(length):
            errors += count_ones(memory.take(at) ^ rom.take(row))
        if errors < length and errors <= self._sync_errors:
            self._sync_errors = errors
            self._sync_inversion = inversion
            self._header_due = self._tape.position + 8 * BYTES

    def _try_header(self) -> None:
        errors = self._sync_errors
        self._sync_errors = _NO_SYNC
        self._tape.seek_levels(self._tape.position - 8 * BYTES, self._sync_inversion)
        self._tape.read(0, BYTES)
        cost = self._search.mend()
        if cost == FAILED:
            return
        trust = Trust.CRC
        if cost <= _LIKELY_COST or self._search.weak <= _FEW_WEAK_BITS:
            trust = Trust.STRONG_BLOCK
            if not cost or not errors:
                trust = Trust.NOTHING
        # Zeros are a code word, and are what silence or a PSK preamble gives.
        if not scramble(self._code.block, self._code.block, HEADER, 1):
            return
        score = cost + (errors << 2)  # a wrong bit of the sync word weighs as a middling one
        if self._job.stage and trust != Trust.NOTHING and score >= self._job.score:
            return
        pulse(self._early)
        self._job.begin(self._tape.position, score, self._search.changed)
        self._trust = trust
        self._inversion = self._sync_inversion
        self._header.open(SIZE_COLUMN)
        self._may_be_weak = self._header.read(1) ^ 1
        self._head_length = self._header.read(1)
        self._job.length = self._left = self._header.read(10)
        if self._head_length:
            self._head_length = self._header.to_ax25(self._head)
        self._blocks = divide_up(self._job.length, BLOCK)
        self._job.parity = BLOCK_PARITY
        self._wait()

    def _wait(self) -> None:
        if self._blocks:
            size = divide_up(self._left, self._blocks)
            size += self._job.parity
            # If the last block waits for the CRC, the first lane to succeed spares the others.
            if self._blocks == 1 and not self._may_be_weak:
                size += CRC_BYTES
            self._job.wait(Stage.IL2P_BLOCK, size)
        else:
            self._job.wait(Stage.IL2P_CRC, CRC_BYTES)

    def mend_block(self) -> None:
        """A lane that has failed keeps step, to the frame's end, with those that may not have."""
        if self._outlet.age < SAME_FRAME_BITS:
            self._job.stage = Stage.NONE
            return
        size = divide_up(self._left, self._blocks)
        if self._job.corrected != FAILED and not self._mend(size):
            if self._may_be_weak:
                self._fall_back()
                return
            self._job.corrected = FAILED
            if self._job.score >= _REAL_SCORE:
                self._job.stage = Stage.NONE
                return
        self._may_be_weak = 0
        self._left -= size
        self._blocks -= 1
        self._job.due = (size + self._job.parity << 3) + self._job.start
        self._wait()

    def _mend(self, size: int) -> int:
        length = size + self._job.parity
        self._tape.seek_levels(self._job.start, self._inversion)
        self._tape.read(0, length)
        self._code.choose(length, self._job.parity, FIRST_ROOT)
        most_erased = 0
        if (
            self._job.parity == BLOCK_PARITY
            and self._erases
            and self._expects_crc
            and not self._may_be_weak
        ):
            most_erased = BLOCK_PARITY * 3 // 4
        changed = self._code.mend(most_erased)
        # Weak parity, used to the full, turns up to a quarter of bad blocks into wrong ones.
        if changed == FAILED or (
            self._job.parity != BLOCK_PARITY and changed + changed == self._job.parity
        ):
            return 0
        self._job.corrected += changed
        self._deframer.keep_below(_PAYLOAD_AT - LONGEST_AX25_HEADER)
        target = self._deframer.buffer + _PAYLOAD_AT + self._job.length - self._left
        if not scramble(self._code.block, target, size, 1) and size != 1:
            self._trust = Trust.CRC
        return 1

    def _fall_back(self) -> None:
        """Version 0.6 clears the bit that once meant weak parity, so only trying can tell."""
        self._may_be_weak = 0
        self._blocks = divide_up(self._job.length, _WEAK_BLOCK)
        shortest = divide_up(self._job.length + 1 - self._blocks, self._blocks)
        self._job.parity = divide_up(shortest + 1, _WEAK_STEP) << 1
        self._job.due = self._job.start
        self._wait()

    def finish(self) -> None:
        self._job.stage = Stage.NONE
        if self._job.corrected != FAILED:
            self._deframer.keep_below(_PAYLOAD_AT - LONGEST_AX25_HEADER)
            frame = self._deframer.buffer + _PAYLOAD_AT - self._head_length
            length = self._head_length + self._job.length
            copy(self._head, frame, self._head_length)
            check = write_crc(frame, length, self._code.block + CRC_BYTES)
            kind = Kind.IL2P_CRC
            if not self._crc_agrees():
                kind = Kind.IL2P
            if kind == Kind.IL2P_CRC or self._stands_without_crc():
                self._outlet.deliver(frame, length, check, kind)
                return
        if self._job.score < _REAL_SCORE:
            self._outlet.give_up()

    def _crc_agrees(self) -> int:
        """Whether each byte heard is nearer, by its bits' weights, to the right one than to any."""
        self._tape.seek_levels(self._job.start, self._inversion)
        self._tape.read(0, CRC_BYTES)
        self._tape.weigh(8 * CRC_BYTES)
        for index in range(CRC_BYTES):
            heard = memory[self._code.block + index]
            cost = self._tape.cost(index, heard ^ memory[self._code.block + CRC_BYTES + index])
            other = HAMMING
            for _ in range(16):
                if self._tape.cost(index, heard ^ rom.take(other)) < cost:
                    return 0
        return 1

    def _stands_without_crc(self) -> int:
        if self._trust == Trust.CRC or (self._expects_crc and self._job.corrected):
            return 0
        if self._trust == Trust.NOTHING or (self._job.length and self._job.parity == BLOCK_PARITY):
            return 1
        return 0
