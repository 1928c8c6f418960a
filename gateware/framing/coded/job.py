"""What each lane is waiting for."""

from enum import IntEnum

from ...sequencer.language import lane_variable

__all__: list[str] = []


class Stage(IntEnum):
    NONE = 0
    FX25_BLOCK = 1
    IL2P_BLOCK = 2
    IL2P_CRC = 3
    LOST = 4  # which is counted unless another lane mends the frame first


class Job:
    """A lane follows one coded frame at a time, whose `stage` runs from `start` to `due`.

    Those are places on its tape. `score` is how unlikely the frame's beginning looked, from 0 up,
    and `corrected` counts the bytes mended so far. `length` counts all its data bytes, and `parity`
    the check bytes of each block.
    """

    def __init__(self) -> None:
        self.stage, self.start, self.due = lane_variable(), lane_variable(), lane_variable()
        self.score, self.corrected = lane_variable(), lane_variable()
        self.length, self.parity = lane_variable(), lane_variable()

    def begin(self, position: int, score: int, corrected: int) -> None:
        self.due = position
        self.score = score
        self.corrected = corrected

    def wait(self, stage: int, count: int) -> None:
        """Go on to `stage`, which is the next `count` bytes."""
        self.stage = stage
        self.start = self.due
        self.due += count << 3
