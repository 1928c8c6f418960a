"""Xilinx's Spartan-3E starter kit, whose user guide is UG230."""

from ..board import Board, Pin, Wired
from ..toolchain.programmers import XC3SPROG
from .headers import synchronous_pins
from .spartan3 import KIT_DEFAULTS, LVCMOS33, PULL_UP, starter_kit

__all__ = ["BOARD"]

_LVTTL = {"IOSTANDARD": "LVTTL"}
_LEDS = ("F12", "E12", "E11", "F11", "C11", "D11", "E9", "F9")
_J1, _J2, _J4 = (
    [Pin(package, f"{label} pin {number}") for number, package in enumerate(packages.split(), 1)]
    for label, packages in {"J1": "B4 A4 D5 C5", "J2": "A6 B6 E7 F7", "J4": "D7 C7 F8 E8"}.items()
)

BOARD = Board(
    name="spartan3e",
    summary="Spartan-3E starter kit (XC3S500E); needs Xilinx ISE",
    platform=starter_kit(device="xc3s500e", package="fg320", family="spartan3e", clock_pin="C9"),
    attrs=LVCMOS33,
    defaults=KIT_DEFAULTS,
    pins={
        "serial_rx": Pin("R7", "RS-232 DCE socket", attrs=_LVTTL),
        "serial_tx": Pin("M14", "RS-232 DCE socket", attrs=_LVTTL),
        "button": Pin("K17", "south button", attrs={**_LVTTL, "PULLDOWN": "TRUE"}),
        "led_carrier": Pin("F12", "LED 0", attrs=_LVTTL),
        "led_transmit": Pin("E12", "LED 1", attrs=_LVTTL),
        "led_overflow": Pin("E11", "LED 2", attrs=_LVTTL),
        "ptt": _J1[0],
        "spi_sck": Pin("U16", "on the board"),
        "spi_mosi": Pin("T4", "on the board"),
        "spi_miso": Pin("N10", "on the board; audio in at VINB"),
        "adc_conv": Pin("P11", "on the board"),
        "dac_cs_n": Pin("N8", "on the board; audio out at DAC A"),
        "dac_clr_n": Pin("P8", "on the board"),
        "amp_cs_n": Pin("N7", "on the board"),
        "amp_shdn": Pin("P7", "on the board"),
        **synchronous_pins(_J2 + _J4, pull_up=PULL_UP),
    },
    wired=dict.fromkeys(_LEDS, Wired("an LED to ground", 0)),
    # Three memories share the converters' bus.
    tied={
        "spi_ss_b": (Pin("U3", "SPI flash select"), 1),
        "sf_ce0": (Pin("D16", "StrataFlash select"), 1),
        "sf_oe": (Pin("C18", "StrataFlash output enable"), 1),
        "sf_we": (Pin("D17", "StrataFlash write enable"), 1),
        "fpga_init_b": (Pin("T3", "Platform Flash output enable"), 0),
    },
    programmers=(XC3SPROG,),
    usb_id="03fd:0008",
)
