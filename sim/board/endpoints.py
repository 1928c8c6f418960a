"""A virtual board's serial port: a pseudo-terminal and a TCP port, whose clients come and go."""

import contextlib
import errno
import os
import select
import socket
from pathlib import Path

from gateware.errors import UserError

__all__ = ["Endpoints"]

_MOST_UNSENT = 1 << 20  # bytes; a client that is further behind misses what comes next
_MOST_CLIENTS = 64


class Client:
    """One end that never blocks. `exhausted` says that the latest `read` met its end."""

    def __init__(self) -> None:
        self.present = True
        self.exhausted = False
        self._unsent = bytearray()

    def read(self, limit: int) -> bytes:
        raise NotImplementedError

    def _send(self, message: bytes) -> int:
        raise NotImplementedError

    def write(self, message: bytes) -> None:
        if len(self._unsent) < _MOST_UNSENT:
            self._unsent += message
        try:
            if self.present and self._unsent:
                del self._unsent[: self._send(bytes(self._unsent[:65536]))]
        except BlockingIOError:
            pass
        except OSError:
            self.present = False
        if not self.present:
            self._unsent.clear()


class _Connection(Client):
    def __init__(self, connection: socket.socket) -> None:
        super().__init__()
        self.socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, limit: int) -> bytes:
        # One that has finished writing may still be listening, so only a failed send ends it.
        try:
            message = self.socket.recv(limit)
        except BlockingIOError:
            return b""
        except OSError:
            message, self.present = b"", False
        self.exhausted = not message
        return message

    def _send(self, message: bytes) -> int:
        return self.socket.send(message)


class _Terminal(Client):
    def __init__(self) -> None:
        import tty  # not on Windows

        super().__init__()
        self.master, slave = os.openpty()
        self.name = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)
        os.set_blocking(self.master, False)
        self._poll = select.poll()
        self._poll.register(self.master, select.POLLHUP)

    def check(self) -> None:
        self.present = not self._poll.poll(0)

    def read(self, limit: int) -> bytes:
        self.exhausted = False
        try:
            return os.read(self.master, limit)
        except OSError as error:
            self.exhausted = not isinstance(error, BlockingIOError)  # nobody has it open
            return b""

    def _send(self, message: bytes) -> int:
        return os.write(self.master, message)


class Endpoints(contextlib.ExitStack):
    """Listens on `host` and `port` (0 for any), and opens a pseudo-terminal, with a `link` to it.

    Every client gets all that is written while it is there. `names` says where to connect.
    `speaker` is the client that the latest bytes came from. `broke_off` says that the latest `read`
    ended in a break, which the board should take as a serial framing error.
    """

    def __init__(self, *, host: str, port: int, link: Path | None = None) -> None:
        super().__init__()
        self._connections: list[_Connection] = []
        self._terminals: list[_Terminal] = []
        self.speaker: Client | None = None
        self.broke_off = False
        self.names: list[str] = []
        with contextlib.ExitStack() as opening:
            opening.push(self)
            self._listen(host, port)
            if hasattr(os, "openpty"):
                self._open_terminal(link)
            opening.pop_all()

    def _listen(self, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = self.enter_context(socket.create_server((host, port), family=family))
        except OSError as error:
            reason = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
            raise UserError(
                f"cannot listen on {host} port {port}: {reason}; choose another with --tcp"
            ) from error
        self._listener.setblocking(False)
        self.callback(self._hang_up)
        shown = f"[{host}]" if ":" in host else host
        self.names.append(f"socket://{shown}:{self._listener.getsockname()[1]}")

    def _hang_up(self) -> None:
        for connection in self._connections:
            connection.socket.close()

    def _open_terminal(self, link: Path | None) -> None:
        terminal = _Terminal()
        self.callback(os.close, terminal.master)
        self._terminals.append(terminal)
        if link:
            if link.is_symlink() and (not link.exists() or os.readlink(link) == terminal.name):
                link.unlink()  # left by a run that was killed
            try:
                link.symlink_to(terminal.name)
            except OSError as error:
                raise UserError(f"cannot make the link {link}: {error.strerror}") from error
            self.callback(link.unlink, missing_ok=True)
        self.names.insert(0, str(link or terminal.name))

    @property
    def clients(self) -> list[Client]:
        return [*self._terminals, *self._connections]

    @property
    def attended(self) -> bool:
        """Whether any client was there at the latest `write`."""
        return any(client.present for client in self.clients)

    def read(self, limit: int) -> bytes:
        """Up to `limit` bytes. A client keeps its turn until it runs dry."""
        for client in [self.speaker, *self.clients] if limit else []:
            if client and (message := client.read(limit)):
                self.speaker = client
                return message
        return b""

    def write(self, message: bytes) -> None:
        """Also admits new clients and forgets those who left, so call it often."""
        with contextlib.suppress(OSError):
            while True:
                self._connections.append(_Connection(self._listener.accept()[0]))
        for terminal in self._terminals:
            terminal.check()
        for client in self.clients:
            client.write(message)
        crowded = len(self._connections) > _MOST_CLIENTS
        for connection in list(self._connections):
            if connection.exhausted and (crowded or not connection.present):
                connection.socket.close()
                self._connections.remove(connection)
