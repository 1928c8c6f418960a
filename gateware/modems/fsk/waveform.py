"""The signals that the FSK datapath sends and hears."""

from typing import NamedTuple

from ...design import Design

__all__: list[str] = []

SCRAMBLER_TAP = 12

_SLOWEST, _FASTEST = 4800, 307_200
_FOUR_LEVEL_BAUDS = (9600, 19_200)


class Waveform(NamedTuple):
    """`baud` is in bits a second. Each of `four_levels` carries two bits."""

    baud: float
    four_levels: bool = False

    @property
    def symbol_rate(self) -> float:
        return self.baud / 2 if self.four_levels else self.baud


def waveform_of(design: Design) -> Waveform:
    """ValueError if the design's modem has no such baud."""
    waveform = Waveform(design.baud or 9600, four_levels=design.modem == "c4fsk")
    if waveform.four_levels and waveform.baud not in _FOUR_LEVEL_BAUDS:
        raise ValueError(
            f"The c4fsk modem cannot run at {waveform.baud:.10g} baud; "
            "use --baud 9600 or 19200, which counts bits a second"
        )
    if not _SLOWEST <= waveform.baud <= _FASTEST:
        raise ValueError(
            f"The g3ruh modem cannot run at {waveform.baud:.10g} baud; "
            f"use --baud {_SLOWEST} to {_FASTEST}"
        )
    return waveform
