"""How `decode` and `monitor` print a frame."""

import json
from typing import NamedTuple

import click

from ..ax25 import format_monitor

__all__ = ["FRAME_FORMATS", "Facts", "details_option", "frame_line"]

FRAME_FORMATS = ("monitor", "hex", "json")

details_option = click.option(
    "--details",
    is_flag=True,
    help="For frames that are not plain UI, also show command or response, N(S), N(R), the poll "
    "bit and the protocol.",
)


class Facts(NamedTuple):
    """What is known of a frame beside its bytes. Levels are in dB, and the offset in Hz."""

    time: float
    mode: str | None = None
    framing: str | None = None
    corrected: int | None = None
    level: float | None = None
    twist: float | None = None
    offset: int | None = None


def frame_line(
    format_name: str, frame: bytes, facts: Facts, *, details: bool, **more: object
) -> str:
    """`facts` and `more` appear only in JSON."""
    if format_name == "hex":
        return frame.hex()
    text = format_monitor(frame, details=details)
    if format_name == "monitor":
        return text
    known = {
        name: round(value, 1) + 0 if isinstance(value, float) else value
        for name, value in facts._asdict().items()
        if name != "time"
    }
    return json.dumps(
        {"time": round(facts.time, 3), "hex": frame.hex(), "text": text, **known, **more}
    )
