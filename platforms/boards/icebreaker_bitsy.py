"""The iCEBreaker-bitsy v1, by 1BitSquared. Its only socket is wired to the FPGA."""

from amaranth_boards.icebreaker_bitsy import ICEBreakerBitsyPlatform

from ..board import Board, Pin, Wired
from ..toolchain.programmers import dfu_util
from .clocking import Ice40UsbClocks
from .headers import converter_pins, handset_pins, header, radio_pins, synchronous_pins, usb_pins
from .ice40 import COMPARATOR, LVCMOS, PULL_UP, UltraPlusRam

__all__ = ["BOARD"]

_BOOTLOADER = "1d50:6146"


class _Platform(UltraPlusRam, Ice40UsbClocks, ICEBreakerBitsyPlatform):
    pass


_EDGE = header(_Platform, ("edge", 0), "edge")
# In the order of the second Pmod socket of the maker's breakout board.
_PMOD = {n: _EDGE[n] for n in (22, 19, 16, 17, 21, 18, 15, 20)}


def _comparator(true: int, reference: int) -> Pin:
    label = f"edge pin {true}; reference on pin {reference}"
    return Pin(_EDGE[true].package, label, negative=_EDGE[reference].package, attrs=COMPARATOR)


_SECOND_COMPARATOR = _comparator(4, 5)

BOARD = Board(
    name="icebreaker-bitsy",
    summary="iCEBreaker-bitsy v1 (iCE40UP5K)",
    platform=_Platform,
    attrs=LVCMOS,
    pins={
        **usb_pins("42", "38", "37", label="USB-C socket"),
        "serial_rx": Pin(_EDGE[8].package, "edge pin 8, from a 3.3 V adapter", attrs=PULL_UP),
        "serial_tx": _EDGE[9],
        "button": Pin("2", "button", invert=True, attrs=PULL_UP),
        "led_carrier": Pin("6", "green LED", invert=True),
        "led_transmit": Pin("25", "red LED", invert=True),
        "ptt": _EDGE[7],
        "adc_in": _comparator(0, 1),
        "adc_feedback": _EDGE[2],
        "dac_out": _EDGE[6],
        "comparator_q": _SECOND_COMPARATOR,
        "feedback_q": _EDGE[3],
        **handset_pins(
            mic=(_SECOND_COMPARATOR, _EDGE[3]), speaker=_EDGE[10], talk=_EDGE[11], pull_up=PULL_UP
        ),
        **radio_pins(
            channel=[_EDGE[n] for n in (15, 16, 17, 18)],
            others=[_EDGE[n] for n in (19, 10, 11, 12, 14, 20, 21)],
            rssi=(_SECOND_COMPARATOR, _EDGE[3]),
            pull_up=PULL_UP,
        ),
        **converter_pins(
            _PMOD, ladder_label=f"edge pins {', '.join(map(str, _PMOD))}, bit 0 first"
        ),
        **synchronous_pins(list(_PMOD.values()), pull_up=PULL_UP),
    },
    second_choices=synchronous_pins([_EDGE[n] for n in (10, 11, 12, 14, 23, 6)], pull_up=PULL_UP),
    wired={
        **dict.fromkeys(("6", "25"), Wired("an LED to 3.3 V", 1)),
        **dict.fromkeys(("37", "38", "42"), Wired("the USB-C socket")),
    },
    defaults={"host": "usb"},
    programmers=(dfu_util(_BOOTLOADER),),
    usb_id=_BOOTLOADER,
    single_image="its bootloader has the flash's table of images",
    notes=("To flash it, hold its button while you plug it in.",),
)
