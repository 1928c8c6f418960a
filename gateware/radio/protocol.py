"""The radio port's settings and readings, as a host sees them."""

from amaranth.lib import data

from ..timing import CLOCK_HZ, derive_divisor

__all__: list[str] = []

PIN_COUNT = 4
#: Bytes that may wait for the UART, and from it.
RELAY_DEPTH = 255
#: The argument with which a request for the readings also takes what the UART has received.
TAKE_BYTES = 1
TICKS_A_BIT = 8
DEFAULT_BAUD = 9600

#: `wide` is the spacing line: 25 kHz, and not 12.5.
LINES = data.FlexibleLayout(8, {"channel": data.Field(4, 0), "wide": data.Field(1, 4)})
#: A bit for each general-purpose pin. One that is not `driven` is an input.
DRIVE = data.StructLayout({"high": PIN_COUNT, "driven": PIN_COUNT})

#: The end of each reply. `garbled` says that the UART has missed a character, and `overflowed`
#: that one for it was dropped, since bytes were last taken.
READINGS = data.StructLayout(
    {
        "lines": LINES,
        "wanted": LINES,
        "drive": DRIVE,
        "levels": PIN_COUNT,
        **dict.fromkeys(("on_air", "garbled", "overflowed", "spare"), 1),
        "strength": 8,
        "unsent": 8,
    }
)
READINGS_BYTES = READINGS.size // 8

_RATES = (50, 250_000)


def period_setting(baud: float) -> bytes:
    """The two settings that give the UART this rate, or ValueError."""
    if not _RATES[0] <= baud <= _RATES[1]:
        raise ValueError(f"The radio's UART runs at {_RATES[0]} to {_RATES[1]} baud, not {baud:g}")
    ticks = derive_divisor(CLOCK_HZ / TICKS_A_BIT, baud, tolerance=0.02, what="A baud rate")
    return (ticks - 1).to_bytes(2, "little")
