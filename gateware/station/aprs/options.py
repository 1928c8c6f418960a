"""The options of the digipeater and the beacon, and the settings that they give."""

import struct

from ...design import Design
from ..address import ADDRESS_BYTES, call_setting
from ..entries import Setting

__all__: list[str] = []

APRS_OPTIONS = ("digipeater", "hops", "beacon", "beacon_every", "call")


def refuse_idle_options(design: Design) -> None:
    """ValueError for an option that needs another."""
    for option, is_used, users in (
        ("call", design.unattended, "--link serial, --digipeater or --beacon"),
        ("hops", design.digipeater, "--digipeater"),
        ("beacon_every", design.beacon is not None, "--beacon"),
    ):
        if option in design.special_options() and not is_used:
            raise ValueError(f"{design.flag(option)} would do nothing here; it goes with {users}")


def put_first_settings(design: Design, settings: bytearray) -> None:
    if design.unattended:
        settings[Setting.CALL : Setting.CALL + ADDRESS_BYTES] = call_setting(design.call)
    if design.digipeater:
        settings[Setting.HOPS] = design.hops
    if design.beacon is not None:
        struct.pack_into("<H", settings, Setting.BEACON_EVERY, design.beacon_every)
