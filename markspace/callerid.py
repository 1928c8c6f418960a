"""Caller ID messages, single (SDMF) and multiple (MDMF), from the bytes that a modem hears."""

from collections.abc import Iterable, Iterator

from .ax25 import printable

__all__ = ["caller_id_lines"]

_SINGLE, _MULTIPLE, _SINGLE_WAITING, _MULTIPLE_WAITING = 0x04, 0x80, 0x06, 0x82
_DATE, _NUMBER, _NO_NUMBER, _NAME, _NO_NAME, _WAITING = 0x01, 0x02, 0x04, 0x07, 0x08, 0x0B
_LABELS = {_DATE: "date", _NUMBER: "number", _NO_NUMBER: "number", _NAME: "name", _NO_NAME: "name"}
_REASONS = {b"P": "private", b"O": "unavailable"}
_DATE_BYTES, _LONGEST_ITEM = 8, 64
_OPENING = 4  # bytes that show whether a message may start here


def caller_id_lines(chunks: Iterable[bytes]) -> Iterator[str]:
    """A line for each message. Other bytes, such as the channel seizure, are skipped.

    A damaged message is marked, and hides no good one that starts within its stated length.
    """
    pending, damaged = b"", 0  # the latter counts those pending bytes that a marked line covered

    def scan(*, ended: bool) -> Iterator[str]:
        nonlocal pending, damaged
        while len(pending) >= _OPENING:
            size, used = pending[1] + 3, 1
            if _may_start(pending):
                if len(pending) < size and not ended:
                    return
                message = pending[:size]
                if len(message) == size and sum(message) % 256 == 0:
                    yield _describe(message[0], message[2:-1])
                    used = size
                elif not damaged:
                    fault = "bad checksum" if len(message) == size else "cut short, bad checksum"
                    yield f"{_describe(message[0], message[2 : size - 1])} ({fault})"
                    damaged = size
            pending, damaged = pending[used:], max(0, damaged - used)

    try:
        for chunk in chunks:
            pending += chunk
            yield from scan(ended=False)
    except Exception:
        yield from scan(ended=True)
        raise
    yield from scan(ended=True)


def _may_start(message: bytes) -> bool:
    kind, length, first, second = message[:_OPENING]
    if kind == _SINGLE:
        return _DATE_BYTES <= length < 32 and (message[2:3].isdigit() or message[3:4].isdigit())
    if kind == _SINGLE_WAITING:
        return length == 3 and first == second
    plausible_item = 0 < first < 0x20 and second <= min(length - 2, _LONGEST_ITEM)
    return kind in (_MULTIPLE, _MULTIPLE_WAITING) and plausible_item


def _describe(kind: int, body: bytes) -> str:
    if kind == _SINGLE:
        number = body[_DATE_BYTES:]
        items = [
            (_DATE, body[:_DATE_BYTES]),
            (_NO_NUMBER if number in _REASONS else _NUMBER, number),
        ]
    elif kind == _SINGLE_WAITING:
        items = [(_WAITING, b"\xff" if body[:1] == b"B" else b"\0")]
    else:
        items = []
        while len(body) >= 2:
            items.append((body[0], body[2 : 2 + body[1]]))
            body = body[2 + body[1] :]
    return ", ".join(_describe_item(*item) for item in items)


def _describe_item(kind: int, value: bytes) -> str:
    text = printable(value).strip()
    if kind == _WAITING:
        return "message waiting" if any(value) else "no message waiting"
    if kind == _DATE and len(value) == _DATE_BYTES and value.isdigit():
        text = f"{text[:2]}/{text[2:4]} {text[4:6]}:{text[6:]}"
    elif kind in (_NO_NUMBER, _NO_NAME):
        text = _REASONS.get(value, text)
    return f"{_LABELS.get(kind, f'parameter {kind}')} {text}"
