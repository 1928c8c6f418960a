"""The iCEBreaker, by 1BitSquared."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..board import Board, Pin
from ..toolchain.programmers import iceprog, open_fpga_loader
from .headers import converter_pins, header, synchronous_pins
from .ice40 import COMPARATOR, LVCMOS, PULL_UP, UltraPlusRam

__all__ = ["BOARD"]


class _Platform(UltraPlusRam, ICEBreakerPlatform):
    pass


_1A, _1B, _2 = (
    header(_Platform, ("pmod", number), label)
    for number, label in enumerate(("PMOD1A", "PMOD1B", "PMOD2"))
)

BOARD = Board(
    name="icebreaker",
    summary="iCEBreaker (iCE40UP5K)",
    platform=_Platform,
    attrs=LVCMOS,
    pins={
        "serial_rx": Pin("6", "USB serial port", attrs=PULL_UP),
        "serial_tx": Pin("9", "USB serial port"),
        "serial_rts_n": Pin("18", "USB serial port, with jumper J3 closed"),
        "serial_cts_n": Pin("19", "USB serial port, with jumper J4 closed"),
        "button": Pin("10", "user button", invert=True),
        "led_carrier": Pin("37", "green LED", invert=True),
        "led_transmit": Pin("11", "red LED", invert=True),
        "led_overflow": Pin("26", "red LED of the snap-off part (PMOD2 pin 7)"),
        "ptt": _1A[9],
        "adc_in": Pin("4", "PMOD1A pin 1; reference on pin 7", negative="3", attrs=COMPARATOR),
        "adc_feedback": _1A[2],
        "dac_out": _1A[4],
        "comparator_q": Pin(
            "47", "PMOD1A pin 3; reference on pin 10", negative="44", attrs=COMPARATOR
        ),
        "feedback_q": _1A[8],
        **converter_pins(_1B, ladder_label="PMOD1B pins 1-4 and 7-10, bit 0 first"),
        **synchronous_pins(list(_1B.values()), pull_up=PULL_UP),
    },
    second_choices=synchronous_pins([_2[number] for number in (1, 2, 3, 8, 9, 4)], pull_up=PULL_UP),
    programmers=(iceprog(sram=True), open_fpga_loader("-b", "ice40_generic", sram=True)),
    usb_id="0403:6010",
)
