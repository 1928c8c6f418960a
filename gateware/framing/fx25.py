"""FX.25: an HDLC frame inside a Reed-Solomon block, after a tag that names the code."""

from ..coding.reed_solomon import FAILED, LONGEST_BLOCK, MOST_PARITY, ReedSolomon
from ..coding.stuffing import FLAG
from ..sequencer.language import count_ones, lane_variable, memory, rom, shift_in, table
from ..sequencer.routines import clear, copy
from .coded.job import Job, Stage
from .coded.outlet import Outlet
from .coded.plain import Deframer, Framer
from .coded.tape import Tape
from .merge import SAME_FRAME_BITS

__all__: list[str] = []

#: Data bytes, check bytes and tag, from the Stensat group's specification; the shortest first.
CODES = (
    (32, 16, 0x8F056EB4369660EE),
    (32, 32, 0xDBF869BD2DBB1776),
    (64, 16, 0xC7DC0508F3D9B09E),
    (64, 32, 0x1EB7B9CDBC09C00E),
    (64, 64, 0x4A4ABEC4A724B796),
    (128, 16, 0x26FF60A600CC8FDE),
    (128, 32, 0xFF94DC634F1CFF4E),
    (128, 64, 0xAB69DB6A543188D6),
    (191, 64, 0x3ADB0C13DEAE2836),
    (223, 32, 0x6E260B1AC5835FAE),
    (239, 16, 0xB74DB7DF8A532F3E),
)
TAG_BYTES = 8
MOST_BITS = 8 * (TAG_BYTES + LONGEST_BLOCK)

_ROW = 6
_ROWS = table(
    word
    for size, check, tag in CODES
    for word in (*(tag >> at & 0xFFFF for at in range(0, 64, 16)), size, check)
)
_FIRST_ROOT = 2
_MOST_TAG_ERRORS = 8  # tags differ in 32 bits


class Fx25Receiver:
    """Routines that `hear` each bit, and `mend` a block once it is on the tape.

    A block that is beyond plain correction is tried with its weakest bytes erased, if it has no
    more check bytes than `erases`.
    """

    def __init__(
        self,
        code: ReedSolomon,
        tape: Tape,
        job: Job,
        outlet: Outlet,
        deframer: Deframer,
        *,
        erases: int,
    ) -> None:
        self._code, self._tape, self._job = code, tape, job
        self._outlet, self._deframer, self._erases = outlet, deframer, erases
        # The latest 96 bits: 16 after the place of a tag, the tag, and 16 before it.
        self._after, self._before = lane_variable(), lane_variable()
        self._tag = [lane_variable() for _ in range(4)]

    def hear(self, bit: int) -> None:
        shift_in(
            bit, self._after, self._tag[3], self._tag[2], self._tag[1], self._tag[0], self._before
        )
        # Trying every tag at every bit would take too long; a tag has a flag on one side at least.
        if (
            count_ones((self._after ^ FLAG) & 0xFF) < 2
            or count_ones(self._before ^ FLAG * 0x101) < 4
        ):
            self._try_tags()

    def _try_tags(self) -> None:
        row = _ROWS
        for _ in range(len(CODES)):
            at = row
            row += _ROW
            errors = count_ones(self._tag[0] ^ rom.take(at))
            errors += count_ones(self._tag[1] ^ rom.take(at))
            if errors > _MOST_TAG_ERRORS:
                continue
            errors += count_ones(self._tag[2] ^ rom.take(at))
            errors += count_ones(self._tag[3] ^ rom.take(at))
            if errors <= _MOST_TAG_ERRORS:
                self._job.length = rom.take(at)
                self._job.parity = rom.take(at)
                self._job.begin(self._tape.position - 16, 0, 0)
                self._job.wait(Stage.FX25_BLOCK, self._job.length + self._job.parity)

    def mend(self) -> None:
        # Nothing but another lane's copy of this block can have come out so lately.
        if self._outlet.age >= SAME_FRAME_BITS:
            # A short code stands for zeros between its data and its check bytes.
            self._code.choose(LONGEST_BLOCK, self._job.parity, _FIRST_ROOT)
            clear(self._code.block, LONGEST_BLOCK)
            clear(self._code.doubts, LONGEST_BLOCK)
            self._tape.seek_bits(self._job.start)
            self._tape.read(0, self._job.length)
            self._tape.read(LONGEST_BLOCK - self._job.parity, self._job.parity)
            most_erased = 0
            if self._erases == MOST_PARITY or self._job.parity <= self._erases:
                most_erased = self._job.parity - (self._job.parity >> 2)
            self._job.corrected = self._code.mend(most_erased)
            if self._job.corrected != FAILED:
                self._replay()
        if self._job.stage:
            self._outlet.give_up()

    def _replay(self) -> None:
        """Give the mended bits to the deframer, which ends the job if they hold a good frame."""
        self._deframer.replays = 1
        self._deframer.keep_below(0)
        self._deframer.hear(0)
        at = self._code.block
        while self._job.stage and at != self._code.block + self._job.length:
            byte = memory.take(at)
            for _ in range(8):
                self._deframer.hear(byte & 1)
                byte >>= 1
        self._deframer.replays = 0


class Fx25Sender:
    """Routines that make a frame ready, with `check_bytes`."""

    def __init__(self, code: ReedSolomon, framer: Framer, *, check_bytes: int) -> None:
        self._code, self._framer, self._check = code, framer, check_bytes

    def prepare(self, frame: int, length: int) -> int:
        """Returns the bits written, or 0 if no code is long enough."""
        if length > LONGEST_BLOCK:
            return 0
        self._framer.rewind()
        self._framer.put(0, 8 * TAG_BYTES)
        self._framer.put_flag()
        self._framer.put_frame(frame, length)
        self._framer.put_flag()
        row = _ROWS
        for _ in range(len(CODES)):
            size = rom[row + 4]
            end = size + TAG_BYTES << 3
            if rom[row + 5] == self._check and end >= self._framer.bits:
                while self._framer.bits < end:
                    self._framer.put_flag()
                self._framer.rewind()
                for _ in range(4):
                    self._framer.put(rom.take(row), 16)
                self._add_check_bytes(size)
                return end + 8 * self._check
            row += _ROW
        return 0

    def _add_check_bytes(self, size: int) -> None:
        data = self._framer.buffer + TAG_BYTES
        self._code.choose(LONGEST_BLOCK, self._check, _FIRST_ROOT)
        clear(self._code.block, LONGEST_BLOCK)
        copy(data, self._code.block, size)
        self._code.encode()
        copy(self._code.block + LONGEST_BLOCK - self._check, data + size, self._check)
