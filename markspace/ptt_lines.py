"""The ways in which a computer keys a radio."""

import contextlib
import re
import socket
from typing import Protocol

from gateware.errors import UserError

from .ports import connect

__all__: list[str] = []

_RIGCTLD = re.compile(r"rigctld(?::\[?(.*?)\]?)??(?::(\d{1,5}))?", re.IGNORECASE | re.ASCII)
_SERIAL = re.compile(r"(rts|dtr):(.+)", re.IGNORECASE)
_RIGCTLD_PORT = 4532
_PATIENCE = 2.0  # seconds


class PttLine(Protocol):
    def set(self, keyed: bool) -> None:
        """Raises UserError if that fails."""


def open_line(name: str) -> PttLine:
    """The line that `--ptt` names, with the radio not keyed."""
    line: PttLine
    if found := _RIGCTLD.fullmatch(name):
        line = _Rigctld(found[1] or "127.0.0.1", int(found[2] or _RIGCTLD_PORT))
    elif found := _SERIAL.fullmatch(name):
        line = _SerialLine(found[2], found[1].lower())
    else:
        raise UserError(
            f"--ptt takes rigctld, rigctld:HOST:PORT, rts:PORT or dtr:PORT, not {name!r}"
        )
    line.set(False)
    return line


class _Rigctld:
    """Hamlib's daemon. A connection that fails is made again once, since it may have restarted."""

    def __init__(self, host: str, port: int) -> None:
        self._address, self._name = (host, port), f"rigctld at {host}:{port}"
        self._socket: socket.socket | None = None
        self._vfo = ""

    def set(self, keyed: bool) -> None:
        try:
            reply = self._try(keyed)
        except (OSError, OverflowError):
            try:
                reply = self._try(keyed)
            except (OSError, OverflowError) as error:
                reason = getattr(error, "strerror", None) or error
                raise UserError(f"cannot reach {self._name} ({reason}); is it running?") from error
        if reply != "RPRT 0":
            raise UserError(
                f"{self._name} answers {reply!r} to PTT; check its --model and --ptt-type"
            )

    def _try(self, keyed: bool) -> str:
        try:
            if not self._socket:
                self._socket = socket.create_connection(self._address, _PATIENCE)
                # Started with --vfo, it wants one in every command.
                self._vfo = "currVFO " if self._ask("\\chk_vfo") in ("1", "CHKVFO 1") else ""
            return self._ask(f"T {self._vfo}{keyed:d}")
        except OSError:
            if self._socket:
                self._socket.close()
            self._socket = None
            raise

    def _ask(self, command: str) -> str:
        assert self._socket
        self._socket.sendall(f"{command}\n".encode())
        reply = b""
        while not reply.endswith(b"\n") and len(reply) < 80:
            if not (more := self._socket.recv(80)):
                raise ConnectionError("it hung up")
            reply += more
        return reply.decode(errors="replace").strip()


class _SerialLine:
    """RTS or DTR, high to key. The other way up, a port that closes would key the radio."""

    def __init__(self, name: str, line: str) -> None:
        self.port, self._line = connect(name, 9600, rts=False), line

    def set(self, keyed: bool) -> None:
        # pyserial's sockets take the setting, and do nothing.
        with contextlib.suppress(OSError):
            if not str(self.port.name).startswith("socket:"):
                return setattr(self.port, self._line, keyed)
        raise UserError(
            f"cannot set {self._line.upper()} on {self.port.name}; check the cable, and that it is "
            "a real serial port"
        )
