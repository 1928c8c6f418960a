"""Files of packets, one a line, as `decode` prints them and as people type them."""

import codecs
import re
from collections.abc import Callable

from .ax25 import parse_monitor

__all__: list[str] = []

_MARK = "\ufeff"  # the byte-order mark; files that were joined have one each
_WIDE_ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


def _parse_hex(line: str) -> bytes:
    try:
        return bytes.fromhex(" ".join(line.split()))
    except ValueError:
        raise ValueError("this is not a frame in hex, with two digits to each byte") from None


PARSERS: dict[str, Callable[[str], bytes]] = {"monitor": parse_monitor, "hex": _parse_hex}


def _lines(content: bytes) -> list[tuple[int, str]]:
    """Those that are not blank, by number. A byte that is not UTF-8 becomes a surrogate."""
    wide = [name for marks, name in _WIDE_ENCODINGS.items() if content.startswith(marks)]
    try:
        text = content.decode(wide[0]) if wide else content.decode(errors="surrogateescape")
    except UnicodeDecodeError:
        raise ValueError(f"the text starts as {wide[0].upper()}, but is damaged") from None
    lines = (line.lstrip(_MARK) for line in re.split(r"\r*\n|\r", text))
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip()]


def read_packets(
    content: bytes,
    format_name: str,
    *,
    longest: int,
    check: Callable[[bytes], None] = lambda frame: None,
) -> list[bytes]:
    """Every line's frame, or a ValueError that gives the number of the first bad line.

    `check` may raise ValueError for a frame too.
    """
    frames = []
    for number, line in _lines(content):
        try:
            frames.append(frame := _parse(line, format_name))
            if len(frame) > longest:
                raise ValueError(f"the frame has {len(frame)} bytes, and the limit is {longest}")
            check(frame)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return frames


def _parse(line: str, format_name: str) -> bytes:
    try:
        return PARSERS[format_name](line)
    except UnicodeEncodeError:
        raise ValueError(
            "this is not UTF-8; save the file as that, or write bytes as <0xNN>"
        ) from None
    except ValueError as error:
        if other := format_of(line.encode(errors="replace")):
            raise ValueError(f"{error}; it looks like --format {other}") from None
        raise


def format_of(start: bytes) -> str | None:
    """The format that the first line of a text is in, if it is plainly a packet."""
    try:
        line = _lines(start)[0][1]
    except (IndexError, ValueError):
        return None
    for name, parse in PARSERS.items():
        try:
            frame = parse(line)
        except ValueError:
            continue
        if name != "hex" or (len(frame) >= 15 and not any(byte & 1 for byte in frame[:13])):
            return name
    return None
