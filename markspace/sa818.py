"""Setting up NiceRF's SA818 transceiver module, or a DRA818, on a board's radio port."""

import contextlib
import re
import time

from gateware.errors import UserError

from .radio import POLL_EVERY, SPACINGS, Radio

__all__ = ["Sa818"]

_BAUD = 9600
_BANDS = ((134, 174), (400, 480))  # MHz, of the VHF and the UHF module
#: In Hz. The module counts them from 1.
_TONES = (
    *(67.0, 71.9, 74.4, 77.0, 79.7, 82.5, 85.4, 88.5, 91.5, 94.8, 97.4, 100.0, 103.5, 107.2),
    *(110.9, 114.8, 118.8, 123.0, 127.3, 131.8, 136.5, 141.3, 146.2, 151.4, 156.7, 162.2),
    *(167.9, 173.8, 179.9, 186.2, 192.8, 203.5, 210.7, 218.1, 225.7, 233.6, 241.8, 250.3),
)

_TRIES = 3  # after which the manual says to restart the module
_PATIENCE = 1.0  # seconds
_LEAST_POLLS = 30  # since a simulated board may be slower than the clock on the wall
_REST = 0.4  # seconds; some modules refuse a command that comes too soon after the last


def setup_commands(
    frequency: float,
    *,
    tx_frequency: float | None = None,
    spacing_khz: float = 12.5,
    ctcss: float | None = None,
    squelch: int = 0,
    volume: int = 4,
    filters: bool = False,
) -> list[str]:
    """Frequencies are in MHz, and `ctcss` is the tone sent, in Hz. ValueError if one cannot be."""
    tx_frequency = frequency if tx_frequency is None else tx_frequency
    if not any(
        all(low <= mhz <= high for mhz in (frequency, tx_frequency)) for low, high in _BANDS
    ):
        asked = " and ".join(f"{mhz:.10g}" for mhz in dict.fromkeys((frequency, tx_frequency)))
        raise ValueError(f"an SA818 covers either 134 to 174 MHz or 400 to 480 MHz, not {asked}")
    if ctcss is not None and ctcss not in _TONES:
        nearest = min(_TONES, key=lambda tone: abs(tone - ctcss))
        raise ValueError(f"an SA818 has no CTCSS tone of {ctcss:g} Hz; the nearest is {nearest}")
    if squelch not in range(9) or volume not in range(1, 9) or spacing_khz not in SPACINGS:
        raise ValueError("an SA818's squelch is 0 to 8, volume 1 to 8, and spacing 12.5 or 25 kHz")
    tone, bypass = 0 if ctcss is None else _TONES.index(ctcss) + 1, int(not filters)
    return [
        f"AT+DMOSETGROUP={SPACINGS.index(spacing_khz)},{tx_frequency:.4f},{frequency:.4f},"
        f"{tone:04},{squelch},0000",
        f"AT+SETFILTER={bypass},{bypass},{bypass}",
        f"AT+DMOSETVOLUME={volume}",
    ]


class Sa818:
    """The module on the UART of `radio`. Silence or a refusal raises `UserError`."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        radio.set_baud(_BAUD)
        self.command("AT+DMOCONNECT")

    def set_up(self, commands: list[str]) -> None:
        """Give it the `setup_commands`, each while the board is not transmitting."""
        for command in commands:
            self._radio.wait_for_quiet()
            self.command(command)
        with contextlib.suppress(UserError):  # a DRA818 has no tail tone to turn off
            self.command("AT+SETTAIL=0", tries=1)

    def strength(self) -> int | None:
        """From 0 to 255, in steps of about 1 dB; None from a module that does not measure it."""
        found = re.search(r"RSSI[=:] ?(\d+)", self._exchange("RSSI?"))
        return int(found[1]) if found else None

    def command(self, command: str, *, tries: int = _TRIES) -> None:
        """Send a command whose answer is 0 for success."""
        name = command.partition("=")[0].removeprefix("AT+").removeprefix("DMO")
        for attempt in range(tries):
            time.sleep(_REST if attempt else 0)
            answer = self._exchange(command)
            if found := re.search(rf"\+DMO{name}[:=] ?(\d)", answer):
                if found[1] == "0":
                    return
                hint = "; check that the module is for this band" if name == "SETGROUP" else ""
                raise UserError(f"the SA818 refused {command} ({found[0]}){hint}")
        if answer:
            raise UserError(f"the SA818 answered {command} with {answer!a}")
        raise UserError(
            f"the SA818 does not answer {command}; check that it has power, that its PD pin is "
            "high, and that radio_tx goes to its RXD and radio_rx to its TXD"
        )

    def _exchange(self, command: str) -> str:
        """The line that answers `command`, or as much as has come of it in time."""
        self._radio.read(quietly=True)
        self._radio.write(f"{command}\r\n".encode())
        end, answer, polls = time.monotonic() + _PATIENCE, b"", 0
        while b"\n" not in answer.lstrip() and (time.monotonic() < end or polls < _LEAST_POLLS):
            time.sleep(POLL_EVERY)
            answer, polls = answer + self._radio.read(), polls + 1
        return answer.decode("latin-1").strip()
