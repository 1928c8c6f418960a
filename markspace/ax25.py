"""AX.25 frames as text, and back."""

import re
from typing import NamedTuple

__all__ = ["format_monitor", "parse_monitor", "printable"]

_ADDRESS_BYTES = 7
_MOST_DIGIPEATERS = 8
# In an address's last byte. The top bit marks a command, a response or a digipeater that was used.
_TOP, _RESERVED, _LAST = 0x80, 0x60, 0x01
_POLL = 0x10
_UI, _NO_LAYER_3 = 0x03, 0xF0
_SUPERVISORY = ("RR", "RNR", "REJ", "SREJ")
_UNNUMBERED = {
    _UI: "UI",
    0x2F: "SABM",
    0x6F: "SABME",
    0x43: "DISC",
    0x0F: "DM",
    0x63: "UA",
    0x87: "FRMR",
    0xAF: "XID",
    0xE3: "TEST",
}

_ESCAPE = re.compile(rb"<0[xX]([0-9a-fA-F]{2})>")
_UNPRINTABLE = re.compile(rb"[^ -~]|(?=" + _ESCAPE.pattern + rb")<")
_CALL = re.compile(rb"((?:[A-Z0-9]|<0X[0-7][0-9A-F]>){1,6})(?:-(1[0-5]|0?[0-9]))?")
# An escape has a > of its own, which does not end the source.
_LINE = re.compile(rb"((?:<0x..>|[^>:])*+)>([^:]*):(.*)", re.DOTALL | re.IGNORECASE)
# How `format_monitor` starts the text of a frame that is not UI.
_TYPE = re.compile(
    rf"\((I S\d R\d|({'|'.join(_SUPERVISORY)}) R\d|{'|'.join([*_UNNUMBERED.values()][1:])}|"
    rf"U [0-9a-f]{{2}})( P/F)?\)|\((I|U \w\w|{'|'.join([*_SUPERVISORY, *_UNNUMBERED.values()])}) "
    r"(cmd|res|v1), ".encode()
)


def _escaped(found: re.Match[bytes]) -> bytes:
    return b"<0x%02x>" % found[0][0]


def _unescaped(text: bytes) -> bytes:
    return _ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), text)


def printable(text: bytes) -> str:
    """`text` with every byte outside printable ASCII as `<0xNN>`, which is safe to show.

    So is a `<` that would be taken for the start of one.
    """
    return _UNPRINTABLE.sub(_escaped, text).decode()


def format_monitor(frame: bytes, *, details: bool = False) -> str:
    """`SRC>DST,PATH:text`. A frame that is not UI names its type; one not AX.25 is `?>?:`.

    `details` also tells commands from responses, and gives the poll bit and the protocol, of every
    frame but plain UI: `(I cmd, n(s)=1, n(r)=2, p=0, pid=0xf0)`.
    """
    end = next((at + 1 for at, byte in enumerate(frame) if byte & _LAST), 0)
    count, spare = divmod(end, _ADDRESS_BYTES)
    if spare or not 2 <= count <= 2 + _MOST_DIGIPEATERS or len(frame) == end:
        return f"?>?:{printable(frame)}"
    fields = [frame[at : at + _ADDRESS_BYTES] for at in range(0, end, _ADDRESS_BYTES)]
    destination, source, *path = map(_call_sign, fields)
    if repeated := [index for index, field in enumerate(fields[2:]) if field[-1] & _TOP]:
        path[repeated[-1]] += "*"
    control = _Control.of(frame[end])
    has_protocol = control.kind in ("I", "UI")
    protocol, text = frame[end + 1 :][:has_protocol], printable(frame[end + 1 + has_protocol :])
    if control.kind == "UI" and (not details or (frame[end], *protocol) == (_UI, _NO_LAYER_3)):
        text = f"<0x28>{text[1:]}" if _TYPE.match(text.encode()) else text
    elif details:
        role = ("v1", "cmd", "res")[(fields[0][-1] >> 7) - (fields[1][-1] >> 7)]
        text = control.in_full(role, protocol) + text
    else:
        text = control.in_brief() + text
    return f"{source}>{','.join([destination, *path])}:{text}"


def _call_sign(field: bytes) -> str:
    name, ssid = bytes(byte >> 1 for byte in field[:-1]).rstrip(b" ") or b" ", field[-1] >> 1 & 15
    return re.sub(rb"[^A-Z0-9]", _escaped, name).decode() + (f"-{ssid}" if ssid else "")


class _Control(NamedTuple):
    """A control byte, modulo 8. `numbers` has those sent and received, as "s" and "r"."""

    kind: str
    numbers: dict[str, int]
    poll: bool

    @classmethod
    def of(cls, byte: int) -> "_Control":
        poll = bool(byte & _POLL)
        if not byte & 1:
            return cls("I", {"s": byte >> 1 & 7, "r": byte >> 5}, poll)
        if not byte & 2:
            return cls(_SUPERVISORY[byte >> 2 & 3], {"r": byte >> 5}, poll)
        return cls(_UNNUMBERED.get(byte & ~_POLL, f"U {byte:02x}"), {}, poll)

    def in_brief(self) -> str:
        numbers = [f"{name.upper()}{number}" for name, number in self.numbers.items()]
        return f"({' '.join([self.kind, *numbers, *['P/F'] * self.poll])})"

    def in_full(self, role: str, protocol: bytes) -> str:
        words = [
            f"{self.kind} {role}",
            *(f"n({name})={number}" for name, number in self.numbers.items()),
            {"cmd": "p", "res": "f", "v1": "p/f"}[role] + f"={self.poll:d}",
            *(f"pid=0x{byte:02x}" for byte in protocol),
        ]
        return f"({', '.join(words)})"


def parse_monitor(line: str) -> bytes:
    """The UI command frame, with no layer 3, that `SRC>DST,PATH:text` stands for; or ValueError.

    Text becomes UTF-8, and `<0xNN>` that byte. Call signs may be in lower case. A `*` marks a
    digipeater as used, and all before it.
    """
    if not (found := _LINE.fullmatch(line.encode())):
        raise ValueError("this is not a packet such as N0CALL>APRS,WIDE2-1:text")
    source, (destination, *path), text = found[1], found[2].split(b","), found[3]
    if source == b"?" or _TYPE.match(text):
        raise ValueError("this shows a frame that is not plain UI; give such frames in hex")
    if len(path) > _MOST_DIGIPEATERS:
        raise ValueError(f"there are {len(path)} digipeaters, and AX.25 allows {_MOST_DIGIPEATERS}")
    path = [call.strip() for call in path]
    used = max((place + 1 for place, call in enumerate(path) if call.endswith(b"*")), default=0)
    header = bytearray(_address(destination, _TOP) + _address(source, 0))
    for place, call in enumerate(path):
        header += _address(call.removesuffix(b"*"), _TOP if place < used else 0)
    header[-1] |= _LAST
    return bytes([*header, _UI, _NO_LAYER_3]) + _unescaped(text)


def _address(call: bytes, flags: int) -> bytes:
    if not (found := _CALL.fullmatch(call.strip().upper())):
        raise ValueError(
            f"'{printable(call[:20])}' is not a call sign: use up to 6 letters and digits, then -0 "
            "to -15 if wanted"
        )
    name = _unescaped(found[1]).ljust(6)
    return bytes([*(letter << 1 for letter in name), _RESERVED | int(found[2] or 0) << 1 | flags])
