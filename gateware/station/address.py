"""AX.25 addresses, and the header of a UI frame."""

import re

__all__: list[str] = []

ADDRESS_BYTES = 7
#: The bits of an address's last byte. `USED` also marks a command, in the destination.
USED, RESERVED, SSID, FINAL = 0x80, 0x60, 0x1E, 0x01
UI, NO_LAYER_3 = 0x03, 0xF0


def address_of(call: str, flags: int) -> bytes:
    match = re.fullmatch(r"([A-Z0-9]{1,6})(?:-(1[0-5]|[0-9]))?", call.upper())
    if not match or not call.isascii():
        raise ValueError(
            f"{call!r} is not a call sign: use up to 6 letters and digits, then -0 to -15 if "
            "wanted, as in N0CALL-7"
        )
    name = bytes(ord(letter) << 1 for letter in match[1].ljust(6))
    return name + bytes([RESERVED | int(match[2] or 0) << 1 | flags])


def call_setting(call: str) -> bytes:
    """The bytes of `Setting.CALL`. NOCALL is nobody's, with any SSID."""
    address = address_of(call, FINAL)
    return bytes(ADDRESS_BYTES) if call.upper().partition("-")[0] == "NOCALL" else address


def ui_header(source: str, destination: str = "CQ") -> bytes:
    """The start of a UI command frame with no digipeaters and no layer 3."""
    return address_of(destination, USED) + address_of(source, FINAL) + bytes([UI, NO_LAYER_3])
