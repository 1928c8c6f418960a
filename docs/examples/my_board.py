"""An iCEBreaker that is a KISS TNC unless told otherwise, with PTT on another pin."""

from dataclasses import replace

from platforms import Pin
from platforms.boards import icebreaker

BOARD = replace(
    icebreaker.BOARD,
    pins={**icebreaker.BOARD.pins, "ptt": Pin("48", "PMOD1A pin 8")},
    defaults={"link": "kiss"},
)
