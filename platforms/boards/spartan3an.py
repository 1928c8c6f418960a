"""Xilinx's Spartan-3AN starter kit, the board of the Trento report. Its user guide is UG334."""

from ..board import Board, Pin, Wired
from ..toolchain.programmers import XC3SPROG
from .headers import synchronous_pins
from .spartan3 import KIT_DEFAULTS, LVCMOS33, PULL_UP, starter_kit

__all__ = ["BOARD"]

_LEDS = ("R20", "T19", "U20", "U19", "V19", "V20", "Y22", "W21")
_J18, _J19, _J20 = (
    [Pin(package, f"{label} pin {number}") for number, package in enumerate(packages.split(), 1)]
    for label, packages in {
        "J18": "AA21 AB21 AA19 AB19",
        "J19": "Y18 W18 V17 W17",
        "J20": "V14 V15 W16 V16",
    }.items()
)

BOARD = Board(
    name="spartan3an",
    summary="Spartan-3AN starter kit (XC3S700AN), as at Trento; needs Xilinx ISE",
    platform=starter_kit(device="xc3s700an", package="fgg484", family="spartan3a", clock_pin="E12"),
    attrs=LVCMOS33,
    defaults=KIT_DEFAULTS,
    pins={
        "serial_rx": Pin("W16", "J20 pin 3, from a 3.3 V serial adapter", attrs=PULL_UP),
        "serial_tx": Pin("V16", "J20 pin 4, to a 3.3 V serial adapter"),
        "button": Pin("T15", "push button", attrs={"PULLDOWN": "TRUE"}),
        "led_carrier": Pin("R20", "LED 0"),
        "led_transmit": Pin("T19", "LED 1"),
        "led_overflow": Pin("U20", "LED 2"),
        "ptt": _J20[0],
        "spi_sck": Pin("AA20", "on the board"),
        "spi_mosi": Pin("AB14", "on the board"),
        "spi_miso": Pin("D16", "on the board; audio in at VINB"),
        "adc_conv": Pin("Y6", "on the board"),
        "dac_cs_n": Pin("W7", "on the board; audio out at DAC A"),
        "dac_clr_n": Pin("AB13", "on the board"),
        "amp_cs_n": Pin("W6", "on the board"),
        "amp_shdn": Pin("W15", "on the board"),
        **synchronous_pins(_J18 + _J19, pull_up=PULL_UP),
    },
    wired=dict.fromkeys(_LEDS, Wired("an LED to ground", 0)),
    programmers=(XC3SPROG,),
    usb_id="03fd:0008",
    notes=("Check the pins of J18, J19 and J20 against UG334 before you wire them.",),
)
