"""The iCEBreaker, by 1BitSquared."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from .board import Board, Pin
from .ice40 import UltraPlusRam

__all__ = ["BOARD"]


class _Platform(UltraPlusRam, ICEBreakerPlatform):
    pass


BOARD = Board(
    summary="iCEBreaker (iCE40UP5K)",
    platform=_Platform,
    attrs={"IO_STANDARD": "SB_LVCMOS"},
    pins={
        "serial_rx": Pin("6", "USB serial port", attrs={"PULLUP": 1}),
        "serial_tx": Pin("9", "USB serial port"),
        "serial_rts_n": Pin("18", "USB serial port, with jumper J3 closed"),
        "serial_cts_n": Pin("19", "USB serial port, with jumper J4 closed"),
        "ptt": Pin("27", "PMOD2 pin 1"),
        "button": Pin("10", "user button", invert=True),
        "led_carrier": Pin("37", "green LED", invert=True),
        "led_transmit": Pin("11", "red LED", invert=True),
        "led_overflow": Pin("26", "red LED of the snap-off part (PMOD2 pin 7)"),
        "adc_in": Pin(
            "4",
            "PMOD1A pin 1; half the supply on pin 7",
            negative="3",
            attrs={"IO_STANDARD": "SB_LVDS_INPUT"},
        ),
        "adc_feedback": Pin("2", "PMOD1A pin 2"),
        "dac_out": Pin("47", "PMOD1A pin 3"),
        "spi_sck": Pin("43", "PMOD1B pin 1"),
        "spi_mosi": Pin("38", "PMOD1B pin 2"),
        "spi_miso": Pin("34", "PMOD1B pin 3"),
        "adc_conv": Pin("31", "PMOD1B pin 4"),
        "dac_cs_n": Pin("42", "PMOD1B pin 7"),
        "dac_clr_n": Pin("36", "PMOD1B pin 8"),
        "amp_cs_n": Pin("32", "PMOD1B pin 9"),
        "amp_shdn": Pin("28", "PMOD1B pin 10"),
    },
)
