"""A TNC's settings by name, as text and as the bytes of its table."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from gateware.station.address import call_setting
from gateware.station.entries import Setting

__all__: list[str] = []


class Field(NamedTuple):
    """`size` bytes from `first`. `parse` raises ValueError with what the value must be."""

    first: int
    size: int
    summary: str
    parse: Callable[[str], bytes]
    show: Callable[[bytes], str]
    aliases: tuple[str, ...] = ()


def _number(text: str, units: dict[str, float]) -> float:
    """`text` times its unit's factor, or NaN, which is within no limits."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([a-z%]*)", text.lower(), re.ASCII)
    return round(float(found[1]) * units[found[2]], 6) if found and found[2] in units else math.nan


def _time(first: int, summary: str, *aliases: str) -> Field:
    def parse(text: str) -> bytes:
        time = _number(text, {"": 1, "ms": 1, "s": 1000})
        if not (time <= 2550 and time % 10 == 0):
            raise ValueError("0 to 2550 ms in steps of 10, such as 300 or 0.3s")
        return bytes([int(time // 10)])

    return Field(first, 1, summary, parse, lambda value: f"{10 * value[0]} ms", aliases)


def _count(first: int, summary: str, *aliases: str, most: int) -> Field:
    def parse(text: str) -> bytes:
        count = _number(text, {"": 1})
        if not (count <= most and count.is_integer()):
            raise ValueError(f"a whole number from 0 to {most}")
        return bytes([int(count)])

    return Field(first, 1, summary, parse, lambda value: str(value[0]), aliases)


def _parse_duplex(text: str) -> bytes:
    for value, words in enumerate((("half", "off", "0"), ("full", "on", "1"))):
        if text.lower() in words:
            return bytes([value])
    raise ValueError("half or full")


def _parse_level(text: str) -> bytes:
    percent = _number(text, {"": 1, "%": 1})
    if not 0.4 <= percent <= 100:
        raise ValueError("0.4 to 100 per cent")
    return bytes([round(percent * 2.56) - 1])


def _parse_call(text: str) -> bytes:
    if text.lower() == "none":
        return bytes(7)
    try:
        return call_setting(text)
    except ValueError:
        raise ValueError("a call sign such as N0CALL-1, or none") from None


def _show_call(value: bytes) -> str:
    call = re.sub(r"[^ -~]", "?", bytes(byte >> 1 for byte in value[:6]).decode()).rstrip()
    ssid = value[6] >> 1 & 15
    return "none" if not value[0] else f"{call}-{ssid}" if ssid else call


def _parse_interval(text: str) -> bytes:
    seconds = 0.0 if text.lower() == "off" else _number(text, {"": 1, "s": 1, "min": 60})
    if not (seconds <= 0xFFFF and seconds.is_integer()):
        raise ValueError("whole seconds up to 65535, such as 600 or 10min; or off")
    return int(seconds).to_bytes(2, "little")


def _show_interval(value: bytes) -> str:
    return f"{int.from_bytes(value, 'little')} s" if any(value) else "off"


FIELDS = {
    "txdelay": _time(Setting.DELAY, "preamble before the first frame", "delay"),
    "persistence": _count(
        Setting.PERSISTENCE, "it keys in a slot with a chance of (P + 1) / 256", "persist", most=255
    ),
    "slottime": _time(Setting.SLOT, "wait between tries", "slot"),
    "tail": _time(Setting.TAIL, "time keyed after the last frame", "txtail"),
    "duplex": Field(
        Setting.DUPLEX,
        1,
        "full keys at once, and listens meanwhile",
        _parse_duplex,
        lambda value: "full" if value[0] else "half",
        ("fullduplex",),
    ),
    "level": Field(
        Setting.LEVEL,
        1,
        "transmit level",
        _parse_level,
        lambda value: f"{round((value[0] + 1) / 2.56, 1):g} %",
        ("transmitlevel", "txlevel"),
    ),
    "call": Field(
        Setting.CALL, 7, "of the digipeater and the beacon", _parse_call, _show_call, ("mycall",)
    ),
    "hops": _count(Setting.HOPS, "the largest n of WIDEn-N that is repeated", "maxhops", most=7),
    "beacon-every": Field(
        Setting.BEACON_EVERY, 2, "time between beacons", _parse_interval, _show_interval
    ),
}


def find_field(name: str) -> str:
    """The key of `FIELDS` that `name` means, whatever its case and hyphens; or "mode"."""
    bare = re.sub(r"[-_]", "", name.lower())
    if bare == "mode":
        return bare
    for key, field in FIELDS.items():
        if bare in (key.replace("-", ""), *field.aliases):
            return key
    raise ValueError(f"there is no setting {name!r}; choose from mode, {', '.join(FIELDS)}")
