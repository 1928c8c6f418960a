"""The options of `--link async`, which its modem needs as well."""

import math
from typing import NamedTuple

from ...coding.start_stop import CharacterFormat
from ...design import Design

__all__ = ["StartStopSettings", "start_stop_settings"]

_SHORTEST_LEAD = 2  # bits: one for the receiver's filters, and one to show the start bit's edge


class StartStopSettings(NamedTuple):
    """`lead` and `tail` are in bits. `whole_message` characters must fit in one transmission."""

    character: CharacterFormat = CharacterFormat()
    lead: int = 24
    tail: int = 4
    carrier_level: float | None = None
    whole_message: int = 1


_PRESETS = {
    # The level is 100 mV peak to peak, where full scale is 3.3 V. The longest message has 20
    # characters of preamble, 12 of header and check, and 255 of data.
    "hart": StartStopSettings(
        CharacterFormat(parity="odd"), lead=4, tail=2, carrier_level=0.03, whole_message=287
    )
}


def start_stop_settings(design: Design, *, baud: float) -> StartStopSettings:
    """The design's preset, with any options that it gives as well. Times round up to bits."""
    preset = _PRESETS[design.preset] if design.preset else StartStopSettings()

    def bits(seconds: float | None, default: int) -> int:
        return default if seconds is None else math.ceil(round(seconds * baud, 2))

    parity = design.parity or preset.character.parity
    return preset._replace(
        character=CharacterFormat(design.data_bits, parity, design.stop_bits),
        lead=max(_SHORTEST_LEAD, bits(design.lead, preset.lead)),
        tail=bits(design.tail, preset.tail),
        carrier_level=design.carrier_level or preset.carrier_level,
    )
