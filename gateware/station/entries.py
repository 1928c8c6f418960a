"""What a station's table holds, and where. Hosts and saved settings rely on these numbers."""

from enum import IntEnum

__all__ = ["Setting"]


class Setting(IntEnum):
    """A byte's number among the settings. Where KISS has a command for it, that is the same."""

    LEVEL = 0
    DELAY = 1
    PERSISTENCE = 2
    SLOT = 3
    TAIL = 4
    DUPLEX = 5
    MODE = 6
    HOPS = 7
    CALL = 8  # seven bytes, as in an AX.25 address; there is none if any is zero
    BEACON_EVERY = 16  # two bytes of seconds, the low one first; zero for never
    RADIO_LINES = 24  # these three are laid out in radio/protocol.py
    RADIO_PINS = 25
    RADIO_PERIOD = 26  # two bytes
    MODE_IN_FORCE = 30  # this and the next are the mode switcher's answers
    OUTCOME = 31


SETTING_BYTES = 32

#: Those of the short status, in its order.
COUNTERS = (
    "received",
    "sent",
    "too_long",
    "queue_full",
    "abandoned",
    "bad_checksum",
    "host_overflow",
    "serial_errors",
    "clipped",
    "watchdog",
)
#: Those at the end of the table.
MORE_COUNTERS = (
    "heard_too_long",
    "refused",
    "corrected_frames",
    "corrected_bytes",
    "beyond_repair",
    "repeated",
    "duplicates",
    "mode_change",
    "not_repeated",
)
COUNTER_BYTES = 4

# Addresses, in the order of the status. The gateware needs the settings at a round one.
SETTINGS_AT = 64
LEVELS_AT = SETTINGS_AT - 4
COUNTERS_AT = LEVELS_AT - COUNTER_BYTES * len(COUNTERS)
OFFSET_AT = SETTINGS_AT + SETTING_BYTES  # then a byte each for the framing and the corrections
MORE_COUNTERS_AT = OFFSET_AT + 4
TABLE_END = MORE_COUNTERS_AT + COUNTER_BYTES * len(MORE_COUNTERS)

COUNTER_ADDRESSES = {
    name: start + COUNTER_BYTES * index
    for start, names in ((COUNTERS_AT, COUNTERS), (MORE_COUNTERS_AT, MORE_COUNTERS))
    for index, name in enumerate(names)
}
