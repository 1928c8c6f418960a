"""AX.25 frames as text."""

__all__ = ["format_monitor", "printable"]

_ADDRESS_BYTES = 7
_MOST_ADDRESSES = 10
_POLL = 0x10
_UI = 0x03
_SUPERVISORY = ("RR", "RNR", "REJ", "SREJ")
_UNNUMBERED = {
    0x2F: "SABM",
    0x6F: "SABME",
    0x43: "DISC",
    0x0F: "DM",
    0x63: "UA",
    0x87: "FRMR",
    0xAF: "XID",
    0xE3: "TEST",
}


def printable(text: bytes) -> str:
    """`text` with every byte outside printable ASCII as `<0xNN>`, which is safe to show."""
    return "".join(chr(byte) if 0x20 <= byte < 0x7F else f"<0x{byte:02x}>" for byte in text)


def format_monitor(frame: bytes) -> str:
    """`SRC>DST,PATH:text`. A frame that is not UI names its type; one not AX.25 is `?>?:`."""
    end = next((at + 1 for at, byte in enumerate(frame) if byte & 1), 0)
    count, spare = divmod(end, _ADDRESS_BYTES)
    if spare or not 2 <= count <= _MOST_ADDRESSES or len(frame) == end:
        return f"?>?:{printable(frame)}"
    fields = [frame[at : at + _ADDRESS_BYTES] for at in range(0, end, _ADDRESS_BYTES)]
    destination, source, *path = map(_call_sign, fields)
    if repeated := [index for index, field in enumerate(fields[2:]) if field[-1] & 0x80]:
        path[repeated[-1]] += "*"
    return f"{source}>{','.join([destination, *path])}:{_describe(frame[end], frame[end + 1 :])}"


def _call_sign(field: bytes) -> str:
    name, ssid = printable(bytes(byte >> 1 for byte in field[:-1])).rstrip(), field[-1] >> 1 & 15
    return f"{name}-{ssid}" if ssid else name


def _describe(control: int, rest: bytes) -> str:
    if control & ~_POLL == _UI:
        return printable(rest[1:])
    poll = " P/F" if control & _POLL else ""
    if not control & 1:
        return f"(I S{control >> 1 & 7} R{control >> 5}{poll}){printable(rest[1:])}"
    if not control & 2:
        return f"({_SUPERVISORY[control >> 2 & 3]} R{control >> 5}{poll}){printable(rest)}"
    return f"({_UNNUMBERED.get(control & ~_POLL, f'U {control:02x}')}{poll}){printable(rest)}"
