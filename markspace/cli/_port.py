"""Talking to a board, real or virtual, with a line that says what to check when that fails."""

import contextlib
import errno
import time
from collections.abc import Callable, Iterator
from typing import Any

import click
import serial

from gateware.errors import UserError
from gateware.links.kiss.protocol import Request

from ..kiss import KissReader, Status, reply_to, request_frame

__all__ = ["Tnc", "open_port", "port_option", "port_options", "read_some"]

_POLL = 0.05  # seconds
_PATIENCE = 3.0  # seconds
_Command = Callable[..., Any]


port_option = click.option(
    "--port",
    required=True,
    help="Serial port, such as /dev/ttyUSB1 or COM4, or a URL such as socket://127.0.0.1:8001.",
)


def port_options(default_baud: int = 115_200) -> Callable[[_Command], _Command]:
    """`--port` and `--serial-baud`."""
    baud = click.option(
        "--serial-baud",
        type=click.IntRange(min=50),
        default=default_baud,
        help=f"Speed that the board was built for. Default: {default_baud}.",
    )
    return lambda command: port_option(baud(command))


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


@contextlib.contextmanager
def open_port(name: str, baud: int) -> Iterator[serial.Serial]:
    """The port, for this program alone. Its reads give up after a moment."""
    try:
        port = serial.serial_for_url(name, baudrate=baud, timeout=_POLL, exclusive=True)
    except (OSError, ValueError, TypeError) as error:
        raise UserError(_advice(name, error)) from error
    try:
        yield port
    except serial.SerialException as error:
        raise UserError(
            f"lost {name}; check the cable, or that `serve` is still running"
        ) from error
    finally:
        with contextlib.suppress(OSError):
            port.close()


def read_some(port: serial.Serial) -> bytes:
    """What arrives in the next moment."""
    return bytes(port.read(4096))


class Tnc:
    """A board built with `--link kiss`."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self._reader = KissReader()

    def tell(self, request: Request, argument: int = 0) -> None:
        self._port.write(request_frame(request, argument))
        self._port.flush()

    def try_asking(self, request: Request) -> bytes | None:
        """The reply, if one comes. Other frames that come meanwhile are skipped."""
        self.tell(request)
        end = time.monotonic() + _PATIENCE
        while time.monotonic() < end:
            for frame in self._reader.feed(read_some(self._port)):
                if (reply := reply_to(request, frame)) is not None:
                    return reply
        return None

    def ask(self, request: Request) -> bytes:
        if (reply := self.try_asking(request)) is not None:
            return reply
        raise UserError(
            f"{self._port.name} does not answer; check that the board was built with --link kiss, "
            f"that it runs at {self._port.baudrate} baud, and that this is its second USB port if "
            "it has two"
        )

    def status(self) -> Status:
        return Status.parse(self.ask(Request.STATUS))
