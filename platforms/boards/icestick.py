"""Lattice's iCEstick."""

from amaranth_boards.icestick import ICEStickPlatform

from ..board import Board, Pin, Wired
from ..toolchain.programmers import iceprog, open_fpga_loader
from .headers import converter_pins, header, synchronous_pins
from .ice40 import LVCMOS, PULL_UP

__all__ = ["BOARD"]

_J1 = header(ICEStickPlatform, ("j", 1), "J1")
_J2 = header(ICEStickPlatform, ("pmod", 0), "Pmod J2")
_J3 = header(ICEStickPlatform, ("j", 3), "J3")

BOARD = Board(
    name="icestick",
    summary="iCEstick (iCE40HX1K): for the smallest modem",
    platform=ICEStickPlatform,
    attrs=LVCMOS,
    defaults={"modem": "delay", "link": "async", "buffer": 2048},
    pins={
        "serial_rx": Pin("9", "USB serial port", attrs=PULL_UP),
        "serial_tx": Pin("8", "USB serial port"),
        "serial_rts_n": Pin("7", "USB serial port"),
        "serial_cts_n": Pin("4", "USB serial port"),
        "button": Pin("119", "J1 pin 10, to ground", invert=True, attrs=PULL_UP),
        "led_carrier": Pin("95", "green LED D5"),
        "led_transmit": Pin("99", "red LED D1"),
        "led_overflow": Pin("97", "red LED D3"),
        "ptt": _J2[9],
        # Only bank 3 has differential inputs, and none of it reaches a header.
        "adc_in": Pin("78", "Pmod J2 pin 1; a plain input, with no reference"),
        "adc_feedback": _J2[2],
        "dac_out": _J2[4],
        **converter_pins(_J2, ladder_label="Pmod J2 pins 1-4 and 7-10, bit 0 first"),
        **synchronous_pins(list(_J3.values()), pull_up=PULL_UP),
    },
    second_choices={
        "ptt": _J1[3],
        "adc_in": _J1[4],
        "adc_feedback": _J1[5],
    },
    wired={str(pin): Wired("an LED to ground", 0) for pin in range(95, 100)},
    programmers=(iceprog(), open_fpga_loader("-b", "ice40_generic")),
    usb_id="0403:6010",
)
