"""The radio port of a board built with `--link kiss --radio-port`, as a script sees it."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from gateware.errors import UserError
from gateware.links.kiss.protocol import HARDWARE_PREFIX, SET, Command, Request, Setting
from gateware.radio.protocol import (
    LINES,
    PIN_COUNT,
    READINGS,
    READINGS_BYTES,
    RELAY_DEPTH,
    TAKE_BYTES,
    period_setting,
)

from .kiss import kiss_frame, request_frame
from .tnc import Tnc

__all__ = ["Radio", "RadioReadings"]

_log = logging.getLogger(__name__)

CHANNELS = range(2 ** LINES["channel"].width)
#: In kHz, by the level of the spacing line.
SPACINGS = (12.5, 25)
#: What a general-purpose pin may be set to, by whether it is driven and whether high.
PIN_MODES = {"input": (0, 0), "low": (1, 0), "high": (1, 1)}

POLL_EVERY = 0.01  # seconds
_LONGEST_TRANSMISSION = 120  # seconds
_SUPPLY = 3.3  # volts
_CHUNK = 64  # bytes for the UART between looks at what it has received


@dataclass(frozen=True)
class RadioReadings:
    """`pins` holds the level at each general-purpose pin, and `pin_modes` what it is set to."""

    channel: int
    spacing_khz: float
    signal_volts: float
    pins: tuple[int, ...]
    pin_modes: tuple[str, ...]
    transmitting: bool


class Radio:
    """The radio port of `tnc`. A board that has none raises `UserError`."""

    def __init__(self, tnc: Tnc) -> None:
        if "--radio-port" not in tnc.version().split():
            raise UserError(f"{tnc.port.name} has no radio port; build it with --radio-port")
        self._tnc, self._received = tnc, b""
        self._poll()

    def _poll(self, argument: int = 0) -> None:
        reply = self._tnc.ask(Request.RADIO, argument)
        self._received += reply[:-READINGS_BYTES]
        self._latest = READINGS.from_bits(int.from_bytes(reply[-READINGS_BYTES:], "little"))

    def _set(self, setting: int, value: int) -> None:
        self._tnc.write(
            kiss_frame(bytes([HARDWARE_PREFIX, SET + setting, value]), Command.HARDWARE)
        )

    def _wait(self, until: Callable[[], bool], failure: str) -> None:
        end, told = time.monotonic() + _LONGEST_TRANSMISSION, False
        self._poll()
        while not until():
            if time.monotonic() > end:
                raise UserError(f"the board is still transmitting, {failure}")
            if self._latest.on_air and not told:
                _log.info("Waiting for the transmission to end")
                told = True
            time.sleep(POLL_EVERY)
            self._poll()

    def readings(self) -> RadioReadings:
        self._poll()
        latest, pins = self._latest, range(PIN_COUNT)
        driven, high = latest.drive.driven, latest.drive.high
        return RadioReadings(
            channel=latest.lines.channel,
            spacing_khz=SPACINGS[latest.lines.wide],
            signal_volts=round(latest.strength * _SUPPLY / 256, 3),
            pins=tuple(latest.levels >> pin & 1 for pin in pins),
            pin_modes=tuple(
                ("low", "high")[high >> pin & 1] if driven >> pin & 1 else "input" for pin in pins
            ),
            transmitting=bool(latest.on_air),
        )

    def set_channel(self, channel: int | None = None, *, spacing_khz: float | None = None) -> None:
        """Change either or both, and return once the lines have changed: never with PTT on."""
        if channel not in (None, *CHANNELS) or spacing_khz not in (None, *SPACINGS):
            raise ValueError(f"a channel is from 0 to {CHANNELS[-1]}, and a spacing 12.5 or 25 kHz")
        self._poll()
        wanted = self._latest.wanted
        lines = {
            "channel": wanted.channel if channel is None else channel,
            "wide": wanted.wide if spacing_khz is None else SPACINGS.index(spacing_khz),
        }
        self._set(Setting.RADIO_LINES, LINES.const(lines).as_bits())
        self._wait(
            lambda: self._latest.lines == self._latest.wanted, "and will change channel after"
        )

    def set_pin(self, pin: int, mode: str) -> None:
        """`mode` is "input", "low" or "high". It takes effect at once, even with PTT on."""
        if pin not in range(PIN_COUNT) or mode not in PIN_MODES:
            raise ValueError(f"a pin is from 0 to {PIN_COUNT - 1}, and is input, low or high")
        self._poll()
        (driven, high), others = PIN_MODES[mode], self._latest.drive.as_bits()
        others &= ~((1 << PIN_COUNT | 1) << pin)
        self._set(Setting.RADIO_PINS, others | (driven << PIN_COUNT | high) << pin)

    def wait_for_quiet(self) -> None:
        """Return when the board is not transmitting."""
        self._wait(lambda: not self._latest.on_air, "so the radio was left as it is")

    def set_baud(self, baud: float) -> None:
        for place, value in enumerate(period_setting(baud)):
            self._set(Setting.RADIO_PERIOD + place, value)

    def write(self, message: bytes) -> None:
        """Send on the UART, and return when the last byte has begun. What comes back is kept."""
        self._take()
        while message or self._latest.unsent:
            room = min(_CHUNK, RELAY_DEPTH - self._latest.unsent)
            self._tnc.write(b"".join(request_frame(Request.RELAY, byte) for byte in message[:room]))
            message = message[room:]
            self._take()

    def read(self, *, quietly: bool = False) -> bytes:
        """What the UART has received. Unless `quietly`, a loss is logged as a warning."""
        self._take(quietly=quietly)
        received, self._received = self._received, b""
        return received

    def _take(self, *, quietly: bool = False) -> None:
        self._poll(TAKE_BYTES)
        if self._latest.garbled and not quietly:
            _log.warning("Bytes from the radio were lost; its baud rate may be another")
        if self._latest.overflowed and not quietly:
            _log.warning("Bytes for the radio were lost; another program may be sending too")
