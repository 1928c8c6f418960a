"""The USB port by itself, with the host model on its pads."""

from functools import cache

from gateware.design import Design
from gateware.hosts import HOSTS
from sim.board.usb import compile_for_cable
from sim.models.usb.cable import Cable, Timing
from sim.models.usb.host import UsbHostModel
from sim.models.usb.systems import open_as_linux

GET_STATUS, GET_ENDPOINT_STATUS, GET_CONFIGURATION = (0x80, 0), (0x82, 0), (0x80, 8)
CLEAR_HALT, SET_HALT = (2, 1), (2, 3)


@cache
def _compiled():
    return compile_for_cable(HOSTS["usb"](Design(host="usb"), clock_hz=12e6))


def plugged(*, seed=0, **timing):
    """A host, and the simulation that it is plugged into."""
    device = _compiled().start()
    return UsbHostModel(Cable(device, clock_hz=48e6, timing=Timing(**timing), seed=seed)), device


def opened(**arguments):
    host, device = plugged(**arguments)
    open_as_linux(host)
    return host, device


def delivered(host, device):
    """What has reached the core, once a packet has had time to."""
    host.wait(15e-6)
    return bytes(device.take("from_host").tolist())


def offer(host, device, message):
    device.send("to_host", message)
    host.wait((len(message) + 8) / 12e6)


def assert_carries(host, device, message):
    assert host.write(message) == b"" and delivered(host, device) == message
    offer(host, device, message)
    assert host.read() == message
