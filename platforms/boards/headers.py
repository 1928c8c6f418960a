"""The groups of pins that board files lay out on their headers, each in one order everywhere."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from amaranth.build import Platform

from ..board import Pin

__all__ = ["converter_pins", "header", "synchronous_pins", "usb_pins"]

_I2S = [
    f"i2s_{chip}_{line}" for chip in ("dac", "adc") for line in ("mclk", "lrck", "sclk", "data")
]
_LTC = [
    *("spi_sck", "spi_mosi", "spi_miso", "adc_conv"),
    *("dac_cs_n", "dac_clr_n", "amp_cs_n", "amp_shdn"),
]
_SYNCHRONOUS = ("tx_clock", "tx_data", "rx_clock", "rx_data", "carrier")


def header(platform: type[Platform], connector: tuple[str, int], label: str) -> dict[int, Pin]:
    """The pins of one of `platform`'s connectors, by their numbers on it."""
    found = next(each for each in platform.connectors if (each.name, each.number) == connector)
    return {
        int(number): Pin(package, f"{label} pin {number}")
        for number, package in found.mapping.items()
    }


def converter_pins(pmod: Mapping[int, Pin], *, ladder_label: str) -> dict[str, Pin]:
    """The `i2s`, `ltc` and `parallel` front ends, each on all eight pins of one Pmod socket."""
    pins = list(pmod.values())
    ladder = replace(pins[0], package=" ".join(pin.package for pin in pins), label=ladder_label)
    return {
        **dict(zip(_I2S, pins, strict=True)),
        **dict(zip(_LTC, pins, strict=True)),
        "ladder": ladder,
    }


def handset_pins(
    *, mic: tuple[Pin, Pin], speaker: Pin, talk: Pin, pull_up: Mapping[str, Any]
) -> dict[str, Pin]:
    """`--link voice`. `mic` is a comparator and its feedback. An open `talk` pin is not pressed."""
    return {
        **dict(zip(("mic_in", "mic_feedback"), mic, strict=True)),
        "speaker_out": speaker,
        "talk": replace(talk, label=f"{talk.label}, to ground", invert=True, attrs=pull_up),
    }


def radio_pins(
    *,
    channel: Sequence[Pin],
    others: Sequence[Pin],
    rssi: tuple[Pin, Pin],
    pull_up: Mapping[str, Any],
) -> dict[str, Pin]:
    """`--radio-port`. `others` are the spacing line, the UART's output and input, and four pins.

    `rssi` is a comparator and its feedback.
    """
    names = ("radio_spacing", "radio_tx", "radio_rx", *(f"radio_pin{n}" for n in range(4)))
    return {
        "radio_channel": Pin(
            " ".join(pin.package for pin in channel),
            f"bit 0 first: {'; '.join(pin.label for pin in channel)}",
        ),
        **{
            name: pin if name in names[:2] else replace(pin, attrs=pull_up)
            for name, pin in zip(names, others, strict=True)
        },
        **dict(zip(("rssi_in", "rssi_feedback"), rssi, strict=True)),
    }


def usb_pins(dp: str, dn: str, pull_up: str, *, label: str) -> dict[str, Pin]:
    """`--host usb` on a socket that the board has wired, with its resistors, to these pins."""
    return {
        "usb_dp": Pin(dp, f"{label}, D+"),
        "usb_dn": Pin(dn, f"{label}, D-"),
        "usb_pullup": Pin(pull_up, f"{label}, pull-up"),
    }


def synchronous_pins(pins: Sequence[Pin], *, pull_up: Mapping[str, Any]) -> dict[str, Pin]:
    """`--link bits` on the first six of `pins`, and `--modem external` on the same five.

    Carrier and PTT are active low, and inputs have the attributes `pull_up`, so that an open pin
    means a clear channel and never keys a radio.
    """
    placed = {}
    for prefix, lines, inputs in (
        ("bits", (*_SYNCHRONOUS, "ptt"), ("tx_data", "ptt")),
        ("modem", _SYNCHRONOUS, ("tx_clock", "rx_clock", "rx_data", "carrier")),
    ):
        for line, pin in zip(lines, pins[: len(lines)], strict=True):
            low = line in ("carrier", "ptt")
            placed[f"{prefix}_{line}"] = replace(
                pin,
                label=pin.label + ", active low" * low,
                invert=low,
                attrs=pull_up if line in inputs else {},
            )
    return placed
