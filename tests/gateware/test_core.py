"""Designs that cannot work are refused before synthesis, with what would work."""

import pytest

from gateware.core import Core
from gateware.design import Design
from gateware.top import Top


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"modem": "v90"}, "no modem called 'v90'; choose from bell202"),
        ({"link": "trento"}, "use --modem trento, or another link"),
        ({"buffer": 1000}, "power of two"),
        ({"buffer": 256}, "needs --buffer 512 or more"),
        ({"call": "NOT A CALL"}, "not a call sign"),
        ({"flow": "dtr"}, "one of none, xonxoff, rtscts"),
        ({"key_limit": 1}, "would cut short"),
        ({"tx_delay": float("inf")}, "--tx-delay must be from 0 to 2.55"),
        ({"serial_baud": 300}, "use --serial-baud 115200"),
        ({"serial_baud": 1_400_000}, "nearest that works"),
        ({"preamp_gain": 10}, "goes with --frontend ltc"),
        ({"modem": "trento", "baud": 2400}, "use --baud 1320 or less"),
        ({"link": "audio", "modem": "g3ruh"}, "uses no modem"),
        ({"link": "audio", "sample_rate": 44_100}, "one of 8000, 16000, 24000, 48000"),
        ({"link": "audio", "flow": "xonxoff"}, "leave out --flow"),
        ({"link": "bits", "modem": "external"}, "join pins to pins"),
        ({"modem": "external", "frontend": "loopback"}, "cannot be looped back"),
    ],
)
def test_refuses(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        Top(Design(**options), clock_hz=12e6)


@pytest.mark.parametrize(
    ("options", "link", "serial_baud"),
    [
        ({}, "serial", 115_200),
        ({"modem": "trento"}, "trento", 9600),
        ({"modem": "trento", "link": "kiss"}, "kiss", 115_200),
        ({"modem": "g3ruh", "baud": 307_200}, "serial", 460_800),
        ({"link": "audio"}, "audio", 1_500_000),
    ],
)
def test_defaults(options, link, serial_baud):
    design = Core(Design(**options)).design
    assert (design.link, design.serial_baud) == (link, serial_baud)
