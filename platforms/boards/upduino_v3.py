"""tinyVision's UPduino 3.0 and 3.1."""

from amaranth_boards.upduino_v3 import UpduinoV3Platform

from ..board import Board, Pin, Wired
from ..toolchain.programmers import iceprog, open_fpga_loader
from .headers import converter_pins, handset_pins, radio_pins, synchronous_pins
from .ice40 import COMPARATOR, LVCMOS, PULL_UP, UltraPlusRam

__all__ = ["BOARD"]


class _Platform(UltraPlusRam, UpduinoV3Platform):
    default_clk = "clk12"  # the stock choice, the internal oscillator, may be 10 % off


def _marked(*numbers: int) -> list[Pin]:
    return [Pin(str(number), f"header pin marked {number}") for number in numbers]


_ANALOG = ("ptt", "adc_feedback", "dac_out", "feedback_q")

_SECOND_COMPARATOR = Pin(
    "47", "header pin marked 47; reference on 44", negative="44", attrs=COMPARATOR
)

BOARD = Board(
    name="upduino-v3",
    summary="UPduino 3 (iCE40UP5K), on its 12 MHz oscillator",
    platform=_Platform,
    attrs=LVCMOS,
    pins={
        "serial_rx": Pin("15", "USB serial port", attrs=PULL_UP),
        "serial_tx": Pin("14", "USB serial port"),
        "button": Pin("21", "header pin marked 21, to ground", invert=True, attrs=PULL_UP),
        "led_carrier": Pin("39", "green LED", invert=True),
        "led_transmit": Pin("41", "red LED", invert=True),
        "led_overflow": Pin("40", "blue LED", invert=True),
        "adc_in": Pin("4", "header pin marked 4; reference on 3", negative="3", attrs=COMPARATOR),
        "comparator_q": _SECOND_COMPARATOR,
        **dict(zip(_ANALOG, _marked(46, 2, 45, 48), strict=True)),
        **handset_pins(
            mic=(_SECOND_COMPARATOR, _marked(48)[0]),
            speaker=_marked(12)[0],
            talk=_marked(13)[0],
            pull_up=PULL_UP,
        ),
        **radio_pins(
            channel=_marked(12, 13, 19, 18),
            others=_marked(11, 9, 6, 28, 36, 38, 42),
            rssi=(_SECOND_COMPARATOR, _marked(48)[0]),
            pull_up=PULL_UP,
        ),
        **converter_pins(
            dict(enumerate(_marked(23, 25, 26, 27, 32, 31, 37, 34))),
            ladder_label="header pins so marked, bit 0 first",
        ),
        **synchronous_pins(_marked(12, 13, 19, 18, 11, 9), pull_up=PULL_UP),
    },
    wired={
        "16": Wired("the flash's select, its pull-up and the FT232H's DTR#", 1),
        **dict.fromkeys(("39", "40", "41"), Wired("an LED to 3.3 V", 1)),
    },
    # The serial port shares its wires with the flash.
    tied={"flash_cs_n": (Pin("16", "flash select"), 1)},
    programmers=(
        iceprog("-d", "i:0x0403:0x6014", sram=True),
        open_fpga_loader("-b", "ice40_generic", "-c", "ft232", sram=True),
    ),
    usb_id="0403:6014",
    single_image="its flash shares its wires with the serial port",
    notes=(
        "Bridge the solder jumper OSC (R16), or the FPGA has no clock.",
        "Plug the board in again after flashing, to get its serial port back.",
        "Open the serial port with DTR off: DTR# is on the flash's select, which is driven high.",
    ),
)
