"""The numbers that a host and the TNC agree on."""

from enum import IntEnum

from ...station.entries import COUNTER_BYTES, COUNTERS, Setting

__all__ = [
    "COUNTERS",
    "COUNTER_BYTES",
    "HARDWARE_PREFIX",
    "TONE_UNIT",
    "Command",
    "Request",
    "Setting",
]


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
    SAVE = ord("W")
    FORGET = ord("F")
    RADIO = ord("R")
    RELAY = ord("U")


TONE_UNIT = 0.1  # seconds

#: Plus a `Setting`, it stands where a `Request` does, and gives that setting the argument.
SET = 0x80
#: The argument with which `Request.STATUS` brings the whole table, the settings included.
WHOLE_TABLE = 1
