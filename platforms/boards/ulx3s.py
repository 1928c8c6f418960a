"""Radiona's ULX3S, in each size of ECP5."""

from dataclasses import replace

from amaranth_boards import ulx3s

from ..board import Board, Pin, Wired
from ..toolchain.programmers import FUJPROG, open_fpga_loader
from .clocking import Ecp5Clock
from .headers import converter_pins, handset_pins, radio_pins, synchronous_pins, usb_pins

__all__ = ["BOARD", "LARGER"]

_PULL_UP = {"PULLMODE": "UP"}


def _platform(size: int) -> type:
    return type("Platform", (Ecp5Clock, getattr(ulx3s, f"ULX3S_{size}F_Platform")), {})


def _gpio(label: str) -> Pin:
    """The pin marked `label`, such as GP3 or GN3."""
    (connector,) = ulx3s.ULX3S_12F_Platform.connectors
    return Pin(connector.mapping[label[2:] + "+-"["PN".index(label[1])]], label)


def _comparator(pair: int) -> Pin:
    return Pin(
        _gpio(f"GP{pair}").package,
        f"GP{pair}; reference on GN{pair}",
        negative=_gpio(f"GN{pair}").package,
        attrs={"IO_TYPE": "LVCMOS33D", "PULLMODE": "NONE"},
    )


_SECOND_COMPARATOR = _comparator(20)

BOARD = Board(
    name="ulx3s",
    summary="ULX3S (ECP5 12F)",
    platform=_platform(12),
    attrs={"IO_TYPE": "LVCMOS33"},
    pins={
        "serial_rx": Pin("M1", "USB serial port US1", attrs=_PULL_UP),
        "serial_tx": Pin("L4", "USB serial port US1"),
        **usb_pins("D15", "E15", "B12", label="USB socket US2"),
        "button": Pin("R1", "button FIRE1", attrs={"PULLMODE": "DOWN"}),
        "led_carrier": Pin("C1", "LED 2"),
        "led_transmit": Pin("B2", "LED 0"),
        "led_overflow": Pin("C2", "LED 1"),
        "ptt": _gpio("GN21"),
        "adc_in": _comparator(18),
        "adc_feedback": _gpio("GP19"),
        "dac_out": _gpio("GP21"),
        "comparator_q": _SECOND_COMPARATOR,
        "feedback_q": _gpio("GN19"),
        **handset_pins(
            mic=(_comparator(22), _gpio("GP23")),
            speaker=_gpio("GP24"),
            talk=_gpio("GN24"),
            pull_up=_PULL_UP,
        ),
        **radio_pins(
            channel=[_gpio(f"GP{n}") for n in range(22, 26)],
            others=[
                _gpio(label)
                for label in ("GP26", "GP27", "GN27", *(f"GN{n}" for n in range(22, 26)))
            ],
            rssi=(_SECOND_COMPARATOR, _gpio("GN19")),
            pull_up=_PULL_UP,
        ),
        **converter_pins(
            dict(enumerate(_gpio(f"{row}{pair}") for row in ("GN", "GP") for pair in (3, 2, 1, 0))),
            ladder_label="GN3 to GN0, then GP3 to GP0, bit 0 first",
        ),
        **synchronous_pins(
            [_gpio(f"{row}{pair}") for pair in (4, 5, 6) for row in ("GP", "GN")], pull_up=_PULL_UP
        ),
    },
    wired={
        **{_gpio(f"G{r}{n}").package: Wired("the ESP32") for n in (11, 12, 13) for r in "PN"},
        **{_gpio(f"G{r}{n}").package: Wired("the ADC") for n in range(14, 18) for r in "PN"},
    },
    # With its GPIO0 low the ESP32 reloads the FPGA. Each of these pins is another of the ESP32's
    # on the other revisions, so they are pulled up and not driven.
    tied={
        "wifi_gpio0": (Pin("L2", "the ESP32's GPIO0, up to v3.0", attrs=_PULL_UP), None),
        "wifi_gpio0_v316": (Pin("F1", "the ESP32's GPIO0, from v3.1.6", attrs=_PULL_UP), None),
    },
    programmers=(open_fpga_loader("-b", "ulx3s", sram=True, bitstream="top.bit"), FUJPROG),
    usb_id="0403:6015",
)

LARGER = [
    replace(BOARD, name=f"ulx3s-{size}f", summary=f"ULX3S (ECP5 {size}F)", platform=_platform(size))
    for size in (25, 45, 85)
]
