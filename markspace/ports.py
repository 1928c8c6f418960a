"""Finding and opening a board's serial port, with a line that says what to check if that fails."""

import contextlib
import errno
import logging
import os
import re
from collections.abc import Iterator

import serial
from serial.tools import list_ports

from gateware.errors import UserError

__all__ = ["board_ports"]

_log = logging.getLogger(__name__)

_POLL = 0.05  # seconds
_ADDRESS = re.compile(r"(?:(\[[\w:.]+\]|[\w.-]*):)?(\d+)", re.ASCII)
# FTDI's own names for the chip in many radio cables, which has the ULX3S's USB ID.
_PLAIN_CABLES = ("FT230X", "FT231X", "FT234X")


def board_ports() -> list[str]:
    """The serial port of each board that is plugged in, going by USB IDs. None is opened."""
    # These are slow to import.
    from gateware.design import Design
    from gateware.hosts.usb.descriptors import PRODUCT_NAME
    from platforms import BOARDS

    known = {board.usb_id for board in BOARDS.values()}
    boards = {}
    ports = sorted(list_ports.comports())
    for port in sorted(ports, key=lambda port: (port.location or "", port.serial_number or "")):
        usb_id = f"{port.vid or 0:04x}:{port.pid or 0:04x}"
        # Others use the same test ID, so go by the name where the system gives one.
        native = port.product == PRODUCT_NAME if port.product else usb_id == Design.usb_id
        if native or (usb_id in known and not (port.product or "").startswith(_PLAIN_CABLES)):
            # Of a chip's two ports the second is the UART. Windows gives them no location, and
            # ends their serial numbers in A and B.
            place = (port.location or "").partition(":")[0]
            number = re.sub("[AB]$", "", port.serial_number or "")
            boards[usb_id, place or number or port.device] = port.device
    return sorted(boards.values())


def _only_board() -> str:
    match board_ports():
        case [name]:
            _log.info("Using the board on %s", name)
            return name
        case []:
            raise UserError(
                "no board is plugged in; check the cable, or name a port with --port, such as "
                "/dev/ttyUSB1, COM4, or 127.0.0.1:8001 for `serve`"
            )
        case names:
            raise UserError(f"there are boards on {' and '.join(names)}; choose one with --port")


def _advice(name: str, error: Exception) -> str:
    number = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    if number == errno.ENOENT:
        return (
            f"there is no port {name}; check the cable, and try `python -m serial.tools.list_ports`"
        )
    if number in (errno.EBUSY, errno.EAGAIN):
        return f"{name} is busy; close the other program that has it open"
    if number in (errno.EACCES, errno.EPERM):
        return f"no permission to open {name}; join its group (usually dialout) and log in again"
    if number == errno.ECONNREFUSED:
        return f"nothing listens at {name}; start `serve`, or check the port number"
    return f"cannot open {name} as a serial port ({error}); check its name"


def connect(name: str | None, baud: int, *, rts: bool = True) -> serial.Serial:
    """The port, for this program alone. Its reads give up after a moment.

    `name` is a device, a pyserial URL or `[HOST:]PORT`; None is the only board plugged in.
    """
    name = _only_board() if name is None else name
    if (address := _ADDRESS.fullmatch(name)) and not os.path.exists(name):
        name = f"socket://{address[1] or '127.0.0.1'}:{address[2]}"
    try:
        port = serial.serial_for_url(
            name, baudrate=baud, timeout=_POLL, exclusive=True, do_not_open=True
        )
        # The UPduino's DTR# is wired to the flash's select, which the FPGA drives high.
        port.dtr, port.rts = False, rts
        port.open()
    except (OSError, ValueError, TypeError) as error:
        raise UserError(_advice(name, error)) from error
    return port


def lost(port: serial.Serial) -> UserError:
    return UserError(f"lost {port.name}; check the cable, or that `serve` is still running")


@contextlib.contextmanager
def open_port(name: str | None, baud: int) -> Iterator[serial.Serial]:
    """`connect`, for the length of a `with` block."""
    port = connect(name, baud)
    try:
        yield port
    except serial.SerialException as error:
        raise lost(port) from error
    finally:
        with contextlib.suppress(OSError):
            port.close()


def read_some(port: serial.Serial) -> bytes:
    """What has arrived, or the first byte to come in the next moment."""
    return bytes(port.read(port.in_waiting or 1))
