"""The order in which operating systems set up a serial port and open it."""

import struct
from contextlib import suppress

from .host import (
    CONFIGURATION,
    DEVICE,
    GET_LINE_CODING,
    QUALIFIER,
    SET_CONTROL_LINE_STATE,
    SET_LINE_CODING,
    STRING,
    Stall,
    UsbHostModel,
)

__all__: list[str] = []

_DTR_AND_RTS = 0b11


def _line_coding(baud: int) -> bytes:
    return struct.pack("<IBBB", baud, 0, 0, 8)


def _address(host: UsbHostModel, address: int) -> bytes:
    """Both ask for 64 bytes at address 0 and reset again. Returns the device descriptor."""
    host.reset()
    host.sizes[0] = host.descriptor(DEVICE, length=64)[7]
    host.reset()
    host.set_address(address)
    return host.descriptor(DEVICE, length=18)


def _whole_configuration(host: UsbHostModel) -> bytes:
    total = int.from_bytes(host.descriptor(CONFIGURATION, length=9)[2:4], "little")
    return host.descriptor(CONFIGURATION, length=total)


def open_as_linux(host: UsbHostModel, *, address: int = 5) -> None:
    """As its hub driver and cdc-acm do."""
    device = _address(host, address)
    for _ in range(3):
        with suppress(Stall):
            host.descriptor(QUALIFIER, length=10)
    configuration = _whole_configuration(host)
    for index in (0, *filter(None, (device[15], device[14], device[16]))):
        host.descriptor(STRING, index)
    host.configure(configuration)
    host.control_write(SET_LINE_CODING, payload=_line_coding(9600))
    host.control_write(SET_CONTROL_LINE_STATE, _DTR_AND_RTS)


def open_as_windows(host: UsbHostModel, *, address: int = 42) -> None:
    """As its hub driver and usbser.sys do."""
    device = _address(host, address)
    host.descriptor(CONFIGURATION)
    with suppress(Stall):
        host.descriptor(STRING, 0xEE, length=18)  # Microsoft's own descriptor
    for index in (*filter(None, device[16:17]), 0, *filter(None, device[15:16])):
        host.descriptor(STRING, index)
    with suppress(Stall):
        host.descriptor(QUALIFIER, length=10)
    host.descriptor(DEVICE, length=18)
    host.descriptor(CONFIGURATION, length=265)
    host.configure(_whole_configuration(host))
    host.control_read(GET_LINE_CODING, length=7)
    host.control_write(SET_CONTROL_LINE_STATE, 0)
    host.control_write(SET_LINE_CODING, payload=_line_coding(115_200))
    host.control_read(GET_LINE_CODING, length=7)
    host.control_write(SET_CONTROL_LINE_STATE, _DTR_AND_RTS)
