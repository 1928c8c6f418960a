"""The iCEBreaker, by 1BitSquared."""

from dataclasses import replace

from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..board import Board, Pin, Wired
from ..toolchain.programmers import iceprog, open_fpga_loader
from .clocking import Ice40UsbClocks
from .headers import converter_pins, handset_pins, header, radio_pins, synchronous_pins
from .ice40 import COMPARATOR, LVCMOS, PULL_UP, UltraPlusRam
from .warm_boot import FLASH, Ice40WarmBoot

__all__ = ["BOARD"]


class _Platform(UltraPlusRam, Ice40WarmBoot, Ice40UsbClocks, ICEBreakerPlatform):
    pass


_1A, _1B, _2 = (
    header(_Platform, ("pmod", number), label)
    for number, label in enumerate(("PMOD1A", "PMOD1B", "PMOD2"))
)
# The snap-off part pulls all of PMOD2 low, so the active-low inputs take the place of `dac_out`.
_SECOND = synchronous_pins([*(_2[number] for number in (1, 2, 3, 8, 9)), _1A[4]], pull_up=PULL_UP)

_SECOND_COMPARATOR = Pin("47", "PMOD1A pin 3; reference on pin 10", negative="44", attrs=COMPARATOR)
_SECOND_HANDSET = handset_pins(
    mic=(
        Pin(
            "23",
            "PMOD2 pin 8; reference on pin 2; snap the end off",
            negative="25",
            attrs=COMPARATOR,
        ),
        _2[1],
    ),
    speaker=_2[3],
    talk=_1A[4],
    pull_up=PULL_UP,
)

BOARD = Board(
    name="icebreaker",
    summary="iCEBreaker up to v1.0e (iCE40UP5K)",
    platform=_Platform,
    attrs=LVCMOS,
    pins={
        "serial_rx": Pin("6", "USB serial port", attrs=PULL_UP),
        "serial_tx": Pin("9", "USB serial port"),
        "serial_rts_n": Pin("18", "USB serial port, with jumper J3 closed"),
        "serial_cts_n": Pin("19", "USB serial port, with jumper J4 closed"),
        "usb_dp": Pin(_1B[4].package, "PMOD1B pin 4, through 47 Ω to D+"),
        "usb_dn": Pin(_1B[3].package, "PMOD1B pin 3, through 47 Ω to D-"),
        "usb_pullup": Pin(_1B[2].package, "PMOD1B pin 2, through 1.5 kΩ to D+"),
        "button": Pin("10", "user button", invert=True),
        "led_carrier": Pin("37", "green LED", invert=True),
        "led_transmit": Pin("11", "red LED", invert=True),
        "led_overflow": Pin("26", "red LED of the snap-off part (PMOD2 pin 7)"),
        "ptt": _1A[9],
        "adc_in": Pin("4", "PMOD1A pin 1; reference on pin 7", negative="3", attrs=COMPARATOR),
        "adc_feedback": _1A[2],
        "dac_out": _1A[4],
        "comparator_q": _SECOND_COMPARATOR,
        "feedback_q": _1A[8],
        **handset_pins(
            mic=(_SECOND_COMPARATOR, _1A[8]), speaker=_1B[7], talk=_1B[1], pull_up=PULL_UP
        ),
        **radio_pins(
            channel=[_2[n] for n in (1, 2, 3, 8)],
            others=[*(_1B[n] for n in (1, 7, 8, 9, 10)), _2[4], _2[9]],
            rssi=(_SECOND_COMPARATOR, _1A[8]),
            pull_up=PULL_UP,
        ),
        **FLASH,
        **converter_pins(_1B, ladder_label="PMOD1B pins 1-4 and 7-10, bit 0 first"),
        **synchronous_pins(list(_1B.values()), pull_up=PULL_UP),
    },
    second_choices={**_SECOND, "modem_carrier": _SECOND["bits_ptt"], **_SECOND_HANDSET},
    wired={
        "10": Wired("the user button's pull-up", 1),
        **dict.fromkeys(("11", "37"), Wired("an LED to 3.3 V", 1)),
        **{_2[n].package: Wired("a snap-off button's 10 kΩ pull-down", 0) for n in (4, 9, 10)},
        **{_2[n].package: Wired("a snap-off LED to ground", 0) for n in (1, 2, 3, 7, 8)},
    },
    programmers=(iceprog(sram=True), open_fpga_loader("-b", "ice40_generic", sram=True)),
    usb_id="0403:6010",
)

V1_1A = replace(
    BOARD,
    name="icebreaker-v1.1a",
    summary="iCEBreaker v1.1a (iCE40UP5K), whose RTS and CTS are the other way round",
    pins={
        **BOARD.pins,
        "serial_rts_n": Pin("19", "USB serial port, with jumper J9 closed"),
        "serial_cts_n": Pin("18", "USB serial port, with jumper J10 closed"),
    },
)
