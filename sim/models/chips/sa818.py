"""The commands of NiceRF's SA818 transceiver module, from its programming manual."""

import re

__all__: list[str] = []

_TONE = r"(00[0-2]\d|003[0-8]|\d{3}[IN])"
_MHZ = r"(\d{3}\.\d{4})"
#: By command: the name in its answer, the form of its values, and their names.
_SETTINGS = {
    "AT+DMOSETGROUP": (
        "SETGROUP",
        f"([01]),{_MHZ},{_MHZ},{_TONE},([0-8]),{_TONE}",
        ("wide", "tx_mhz", "rx_mhz", "tx_tone", "squelch", "rx_tone"),
    ),
    "AT+SETFILTER": ("SETFILTER", "([01],[01],[01])", ("bypassed",)),
    "AT+DMOSETVOLUME": ("SETVOLUME", "([1-8])", ("volume",)),
    "AT+SETTAIL": ("SETTAIL", "([01])", ("tail",)),
}


class Sa818Model:
    """A module for `band`, in MHz, that hears a signal of `strength`. `settings` holds its state.

    Each command ends in CR LF. A value out of range is answered with 1 and changes nothing. The
    manual does not say what an unknown command gets; drivers expect `+DMOERROR`.
    """

    baud = 9600

    def __init__(self, *, band: tuple[float, float] = (134, 174), strength: int = 24) -> None:
        self.band, self.strength = band, strength
        self.settings: dict[str, str] = {}
        self._heard = b""

    def feed(self, received: bytes) -> bytes:
        """What it sends, on receiving these bytes."""
        *lines, self._heard = (self._heard + received).split(b"\r\n")
        return b"".join(f"{self.answer(line.decode('latin-1'))}\r\n".encode() for line in lines)

    def answer(self, line: str) -> str:
        if line == "AT+DMOCONNECT":
            return "+DMOCONNECT:0"
        if line == "RSSI?":
            return f"RSSI={self.strength:03}"
        command, _, values = line.partition("=")
        if command not in _SETTINGS:
            return "+DMOERROR"
        name, form, names = _SETTINGS[command]
        found = re.fullmatch(form, values)
        settings = dict(zip(names, found.groups(), strict=True)) if found else {}
        frequencies = [float(settings[key]) for key in settings if key.endswith("mhz")]
        if not found or not all(self.band[0] <= mhz <= self.band[1] for mhz in frequencies):
            return f"+DMO{name}:1"
        self.settings |= settings
        return f"+DMO{name}:0"
