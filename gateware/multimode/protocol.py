"""The numbers that a host and the mode switcher agree on."""

from enum import IntEnum

__all__ = ["Outcome"]

#: Added to a mode's number in the NinoTNC's command, it keeps the mode from being saved.
UNSAVED = 16
#: Seconds for which a change waits for frames that get no turn on the channel.
PATIENCE = 10


class Outcome(IntEnum):
    """`Setting.OUTCOME`, which is written when all that was asked has been done."""

    DONE = 0
    NO_SUCH_MODE = 1
    FLASH_FAILED = 2
    PENDING = 0xFF  # for a host to write before it asks
