"""A host controller and a serial driver (USB 2.0, chapters 8 and 9; CDC PSTN 1.2)."""

import struct
from collections import defaultdict

from ...engine.compiled import SimulationError
from .cable import Cable
from .packets import ACK, DATA1, IN, NAK, OUT, SE0, SETUP, SOF, STALL, J, data, token

__all__ = ["Stall", "UsbHostModel"]

# Each is a bmRequestType and a bRequest.
GET_DESCRIPTOR, SET_ADDRESS, SET_CONFIGURATION = (0x80, 6), (0, 5), (0, 9)
SET_LINE_CODING, GET_LINE_CODING, SET_CONTROL_LINE_STATE = (0x21, 0x20), (0xA1, 0x21), (0x21, 0x22)
DEVICE, CONFIGURATION, STRING, ENDPOINT, QUALIFIER = 1, 2, 3, 5, 6

_FRAME = 1e-3  # seconds
_LONGEST_TRANSACTION = 70e-6
_ENGLISH = 0x0409


class Stall(SimulationError):
    """The device answered STALL."""


def setup_packet(kind: tuple[int, int], value: int = 0, index: int = 0, length: int = 0) -> bytes:
    return struct.pack("<BBHHH", *kind, value, index, length)


class UsbHostModel:
    """Talks to one device on `cable`, at `address`, and starts a frame each millisecond.

    A packet that the device misses is a SimulationError, where a real host would try again. Waits
    that take a real host milliseconds are cut to the least that a device must accept.
    """

    def __init__(self, cable: Cable) -> None:
        self.cable, self.address = cable, 0
        #: The next toggle, and the largest packet, by endpoint address.
        self.toggles: dict[int, int] = defaultdict(int)
        self.sizes = {0: 64}
        #: The addresses of the serial port's endpoints.
        self.bulk_out = self.bulk_in = 0
        self._frame = -1

    def reset(self, seconds: float = 3e-6) -> None:
        self.cable.hold(SE0, seconds)
        self.cable.hold(J, 2e-6)
        self.address = 0

    def wait(self, seconds: float) -> None:
        """Send nothing but starts of frame."""
        end = self.cable.time + seconds
        while (left := end - self.cable.time) > 1e-9:
            self._start_frame()
            self.cable.hold(J, min(left, max(0, (self._frame + 1) * _FRAME - self.cable.time)))

    def _start_frame(self) -> None:
        frame = int((self.cable.time + _LONGEST_TRANSACTION) / _FRAME)
        if frame != self._frame:
            self._frame = frame
            self.cable.hold(J, max(0, frame * _FRAME - self.cable.time))
            self.cable.send(token(SOF, frame % 2048))

    def exchange(self, pid: int, endpoint: int, packet: bytes | None = None) -> bytes | None:
        """Send a token, and any `packet` after it; return the answer, and acknowledge nothing."""
        self._start_frame()
        self.cable.send(token(pid, self.address, endpoint & 0x0F))
        if packet is not None:
            self.cable.send(packet)
        return self.cable.receive()

    def _answer(self, pid: int, endpoint: int, packet: bytes | None = None) -> bytes | None:
        """As `exchange`, with None for NAK."""
        answer = self.exchange(pid, endpoint, packet)
        if answer is None:
            raise SimulationError(f"endpoint {endpoint:#04x} of device {self.address} is silent")
        if answer[0] == STALL:
            raise Stall(f"endpoint {endpoint:#04x} stalled")
        if answer[0] != NAK and (answer[0] == ACK) == (pid == IN):
            raise SimulationError(f"{answer.hex()} is no answer to token {pid:02x}")
        return None if answer[0] == NAK else answer

    def put(self, endpoint: int, payload: bytes) -> bool:
        """One OUT transaction. False for NAK."""
        taken = self._answer(OUT, endpoint, data(self.toggles[endpoint], payload)) is not None
        self.toggles[endpoint] ^= taken
        return taken

    def get(self, endpoint: int) -> bytes | None:
        """One IN transaction. None for NAK, and for a repeat of the last packet."""
        answer = self._answer(IN, endpoint)
        if answer is None:
            return None
        if len(answer) - 3 > self.sizes[endpoint]:
            raise SimulationError(f"endpoint {endpoint:#04x} sent {len(answer) - 3} bytes")
        self.cable.send(bytes([ACK]))
        if (answer[0] == DATA1) != self.toggles[endpoint]:
            return None
        self.toggles[endpoint] ^= 1
        return answer[1:-2]

    def setup(self, request: bytes) -> None:
        if self.exchange(SETUP, 0, data(0, request)) != bytes([ACK]):
            raise SimulationError(f"the device did not acknowledge the request {request.hex()}")
        self.toggles[0] = 1

    def control_read(
        self, kind: tuple[int, int], value: int = 0, index: int = 0, *, length: int
    ) -> bytes:
        self.setup(setup_packet(kind, value, index, length))
        if length == 0:
            return self._status_in()
        reply = b""
        while len(reply) < length:
            reply += (packet := self._get_control())
            if len(packet) < self.sizes[0]:
                break
        self.toggles[0] = 1
        if len(reply) > length or not self.put(0, b""):
            raise SimulationError(f"a request for {length} bytes ended badly, with {reply.hex()}")
        return reply

    def control_write(
        self, kind: tuple[int, int], value: int = 0, index: int = 0, payload: bytes = b""
    ) -> None:
        self.setup(setup_packet(kind, value, index, len(payload)))
        for start in range(0, len(payload), self.sizes[0]):
            if not self.put(0, payload[start:][: self.sizes[0]]):
                raise SimulationError("endpoint 0 did not take a request's data")
        self._status_in()

    def _get_control(self) -> bytes:
        if (packet := self.get(0)) is None:
            raise SimulationError("endpoint 0 was not ready, or had the wrong toggle")
        return packet

    def _status_in(self) -> bytes:
        self.toggles[0] = 1
        if self._get_control():
            raise SimulationError("a status stage carried data")
        return b""

    def descriptor(self, kind: int, index: int = 0, *, length: int = 255) -> bytes:
        language = _ENGLISH if kind == STRING and index else 0
        return self.control_read(GET_DESCRIPTOR, kind << 8 | index, language, length=length)

    def set_address(self, address: int) -> None:
        self.control_write(SET_ADDRESS, address)
        self.address = address

    def configure(self, configuration: bytes) -> None:
        """Choose this `configuration`, given as its descriptors, and learn its endpoints."""
        self.control_write(SET_CONFIGURATION, configuration[5])
        self.toggles.clear()
        while configuration:
            if configuration[1] == ENDPOINT:
                address, attributes, self.sizes[configuration[2]] = configuration[2:5]
                if attributes == 2:
                    setattr(self, "bulk_in" if address & 0x80 else "bulk_out", address)
            configuration = configuration[configuration[0] :]

    def write(self, message: bytes) -> bytes:
        """Send until the device answers NAK twice running. Returns what is left."""
        size = self.sizes[self.bulk_out]
        while message and any(self.put(self.bulk_out, message[:size]) for _ in range(2)):
            message = message[size:]
        return message

    def read(self) -> bytes:
        """One transfer: what comes until a packet is short, or nothing."""
        got = b""
        while (packet := self.get(self.bulk_in)) is not None:
            got += packet
            if len(packet) < self.sizes[self.bulk_in]:
                return got
        if got:
            raise SimulationError("full packets ended with NAK, so a driver would wait for more")
        return got
