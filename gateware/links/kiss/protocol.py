"""The numbers that a host and the TNC agree on."""

from enum import IntEnum

__all__ = ["COUNTERS", "COUNTER_BYTES", "HARDWARE_PREFIX", "TONE_UNIT", "Command", "Request"]


class Command(IntEnum):
    """A frame's first byte. All are for port 0."""

    DATA = 0x00
    DELAY = 0x01
    PERSISTENCE = 0x02
    SLOT = 0x03
    TAIL = 0x04
    DUPLEX = 0x05
    HARDWARE = 0x06
    ACKMODE = 0x0C
    SMACK = 0x80


#: Starts each of our SetHardware frames, so that one meant for another TNC does nothing here.
HARDWARE_PREFIX = ord("M")


class Request(IntEnum):
    """What follows `HARDWARE_PREFIX`. One byte of argument follows in turn."""

    VERSION = ord("V")
    STATUS = ord("S")
    LEVEL = ord("L")
    MARK = ord("1")
    SPACE = ord("0")
    ALTERNATE = ord("A")


TONE_UNIT = 0.1  # seconds

#: In the order of the status reply.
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
COUNTER_BYTES = 4
