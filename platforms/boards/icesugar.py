"""Muse Lab's iCESugar 1.5."""

from amaranth_boards.icesugar import ICESugarPlatform

from ..board import Board, Pin, Wired
from ..toolchain.programmers import ICESPROG
from .clocking import Ice40UsbClocks
from .headers import converter_pins, handset_pins, header, radio_pins, synchronous_pins, usb_pins
from .ice40 import COMPARATOR, LVCMOS, PULL_UP, UltraPlusRam
from .warm_boot import FLASH, Ice40WarmBoot

__all__ = ["BOARD"]


class _Platform(UltraPlusRam, Ice40WarmBoot, Ice40UsbClocks, ICESugarPlatform):
    pass


def _pmod(socket: int) -> dict[int, Pin]:
    """By Digilent's numbers. The maker's run back along the second row: its 12 is Digilent's 7."""
    pins = header(_Platform, ("pmod", socket - 1), f"PMOD{socket}")
    return {
        n: Pin(pin.package, f"{pin.label} (the maker's P{socket}_{n if n < 7 else 19 - n})")
        for n, pin in pins.items()
    }


_2, _3 = _pmod(2), _pmod(3)


def _comparator(true: int, reference: int) -> Pin:
    pin, other = _2[true], _2[reference]
    label = f"{pin.label}; reference on FPGA pin {other.package}, {other.label}"
    return Pin(pin.package, label, negative=other.package, attrs=COMPARATOR)


_SECOND_COMPARATOR = _comparator(8, 10)

BOARD = Board(
    name="icesugar",
    summary="iCESugar 1.5 (iCE40UP5K)",
    platform=_Platform,
    attrs=LVCMOS,
    pins={
        "serial_rx": Pin("4", "iCELink's serial port", attrs=PULL_UP),
        "serial_tx": Pin("6", "iCELink's serial port"),
        **usb_pins("10", "9", "11", label="micro-USB socket"),
        "button": Pin("48", "PMOD1 pin 4, to ground", invert=True, attrs=PULL_UP),
        "led_carrier": Pin("41", "green LED", invert=True),
        "led_transmit": Pin("40", "red LED", invert=True),
        "led_overflow": Pin("39", "blue LED", invert=True),
        "ptt": _2[4],
        "adc_in": _comparator(3, 9),
        "adc_feedback": _2[2],
        "dac_out": _2[1],
        "comparator_q": _SECOND_COMPARATOR,
        "feedback_q": _2[7],
        **handset_pins(
            mic=(_SECOND_COMPARATOR, _2[7]), speaker=_pmod(1)[3], talk=_pmod(1)[9], pull_up=PULL_UP
        ),
        **radio_pins(
            channel=[_3[n] for n in (1, 2, 3, 4)],
            others=[*(_3[n] for n in (7, 8, 9, 10)), *(_pmod(1)[n] for n in (3, 9, 10))],
            rssi=(_SECOND_COMPARATOR, _2[7]),
            pull_up=PULL_UP,
        ),
        **FLASH,
        **converter_pins(_3, ladder_label="PMOD3 pins 1-4 and 7-10 (P3_12 to P3_9), bit 0 first"),
        **synchronous_pins(list(_3.values()), pull_up=PULL_UP),
    },
    wired={
        **dict.fromkeys(("39", "40", "41"), Wired("an LED to 3.3 V", 1)),
        **dict.fromkeys(("18", "19", "20", "21"), Wired("a switch, through its jumper")),
        **dict.fromkeys(("9", "10", "11"), Wired("the micro-USB socket")),
    },
    programmers=(ICESPROG,),
    usb_id="1d50:602b",
    notes=("The maker numbers a Pmod's second row backwards: go by the FPGA's pin numbers.",),
)
