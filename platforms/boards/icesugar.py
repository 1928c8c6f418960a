"""Muse Lab's iCESugar 1.5."""

from amaranth_boards.icesugar import ICESugarPlatform

from ..board import Board, Pin
from ..toolchain.programmers import ICESPROG
from .headers import converter_pins, header, synchronous_pins
from .ice40 import COMPARATOR, LVCMOS, PULL_UP, UltraPlusRam

__all__ = ["BOARD"]


class _Platform(UltraPlusRam, ICESugarPlatform):
    pass


_2 = header(_Platform, ("pmod", 1), "PMOD2")
_3 = header(_Platform, ("pmod", 2), "PMOD3")

BOARD = Board(
    name="icesugar",
    summary="iCESugar 1.5 (iCE40UP5K)",
    platform=_Platform,
    attrs=LVCMOS,
    pins={
        "serial_rx": Pin("4", "iCELink's serial port", attrs=PULL_UP),
        "serial_tx": Pin("6", "iCELink's serial port"),
        "button": Pin("48", "PMOD1 pin 4, to ground", invert=True, attrs=PULL_UP),
        "led_carrier": Pin("41", "green LED", invert=True),
        "led_transmit": Pin("40", "red LED", invert=True),
        "led_overflow": Pin("39", "blue LED", invert=True),
        "ptt": _2[4],
        "adc_in": Pin("42", "PMOD2 pin 3; reference on pin 9", negative="38", attrs=COMPARATOR),
        "adc_feedback": _2[2],
        "dac_out": _2[1],
        "comparator_q": Pin(
            "43", "PMOD2 pin 8; reference on pin 10", negative="36", attrs=COMPARATOR
        ),
        "feedback_q": _2[7],
        **converter_pins(_3, ladder_label="PMOD3 pins 1-4 and 7-10, bit 0 first"),
        **synchronous_pins(list(_3.values()), pull_up=PULL_UP),
    },
    programmers=(ICESPROG,),
    usb_id="1d50:602b",
)
