"""What runs on the user's computer: the commands, and a library for scripts.

with markspace.Tnc.open("/dev/ttyUSB1") as tnc:
    tnc.send("N0CALL>APRS:>on the air")
    print(markspace.format_monitor(next(tnc.frames())))
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateware.errors import UserError

    from .ax25 import format_monitor, parse_monitor
    from .kiss import Status
    from .ports import board_ports
    from .tnc import NotSent, Tnc

__all__ = [
    "NotSent",
    "Status",
    "Tnc",
    "UserError",
    "board_ports",
    "format_monitor",
    "parse_monitor",
]

# Loaded at first use, so that importing a part of this package does not import the gateware.
_HOMES = {
    "NotSent": ".tnc",
    "Status": ".kiss",
    "Tnc": ".tnc",
    "UserError": "gateware.errors",
    "board_ports": ".ports",
    "format_monitor": ".ax25",
    "parse_monitor": ".ax25",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
