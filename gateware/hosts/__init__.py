"""Pins to and from host bytes: the table of `--host` choices."""

from .base import Host
from .uart import UartHost
from .usb.port import UsbHost

__all__ = ["HOSTS", "Host"]

HOSTS: dict[str, type[Host]] = {
    "uart": UartHost,
    "usb": UsbHost,
}
