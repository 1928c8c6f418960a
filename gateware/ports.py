"""The shapes and interfaces that components share."""

from typing import NamedTuple

from amaranth import Value, signed, unsigned
from amaranth.lib import data, io, stream, wiring
from amaranth.lib.wiring import In, Out

__all__ = [
    "CONFIDENCE",
    "FRAME_BYTE",
    "FULL_SCALE",
    "SAMPLE",
    "SPEECH",
    "Probe",
    "channels_of",
    "line_bit",
    "line_signature",
    "transfer",
]

SAMPLE = signed(16)
FULL_SCALE = 32767

#: How sure a modem is of a received bit: 0 is a guess, and 7 is as good as a clean signal gives.
#: It rises with the log of the odds that the bit is right, and not with loudness as such.
CONFIDENCE = unsigned(3)

#: A byte of a frame; `last` marks the final one.
FRAME_BYTE = data.StructLayout({"data": 8, "last": 1})

#: What joins a link to a handset, seen from the link. The microphone is sampled, so its payload
#: may change while it waits; the speaker holds its level.
SPEECH = wiring.Signature({"microphone": In(stream.Signature(SAMPLE)), "speaker": Out(SAMPLE)})

#: A pin that is both driven and read, seen from the logic: `o`, `oe` and `i`.
PAD = io.Buffer.Signature("io", 1)


def channels_of(payload: Value | data.View) -> list[Value]:
    """The `SAMPLE`s of an audio payload, which is one of them or an array."""
    bits = Value.cast(payload)
    return [bits[at : at + SAMPLE.width].as_signed() for at in range(0, len(bits), SAMPLE.width)]


def line_bit(lanes: int) -> data.StructLayout:
    """A received line level (1 is mark) and which of a receiver's `lanes` decided it."""
    return data.StructLayout({"level": 1, "lane": range(lanes)})


def line_signature(lanes: int) -> wiring.Signature:
    """What joins a link to a modem, seen from the link.

    `tx` carries line levels. The modem sends for as long as a level is waiting each time it wants
    one, so a link offers the next within 4 clocks. `sending` stays high until the last sample has
    left the modem. `mark_level` and `space_level` are the received tones' amplitudes in sample
    units, or zero from a modem that does not measure them. `confidence` goes with the bit on `rx`,
    and is the highest from a modem that cannot tell. `raw` is the level on `rx` as it was before
    descrambling, from a modem that `carries_il2p`.

    `offset` is how far above its nominal frequency the latest signal was, in Hz. It holds after
    the signal has gone, and is zero from a modem that does not measure it.
    """
    return wiring.Signature(
        {
            "tx": Out(stream.Signature(1)),
            "rx": In(stream.Signature(line_bit(lanes))),
            "confidence": In(CONFIDENCE, init=2**CONFIDENCE.width - 1),
            "raw": In(1),
            "sending": In(1),
            "carrier": In(1),
            "mark_level": In(16),
            "space_level": In(16),
            "offset": In(signed(16)),
        }
    )


class Probe(NamedTuple):
    """An inner signal worth looking at: `value` is new in each clock in which `strobe` is high."""

    strobe: Value
    value: Value


def transfer(port: stream.Interface) -> Value:
    """High in the clock in which a payload crosses `port`."""
    return port.valid & port.ready
