"""What the device says that it is: a CDC-ACM serial port, which needs no driver of its own."""

import re

from ... import __version__
from .packets import MAX_PACKET

__all__: list[str] = []

PRODUCT_NAME = "Markspace modem"
CONTROL_INTERFACE, DATA_INTERFACE = 0, 1
DATA_OUT, DATA_IN, NOTIFICATION = 0x01, 0x81, 0x82

_COMMUNICATIONS, _ABSTRACT_CONTROL, _CDC_DATA = 0x02, 0x02, 0x0A
_LINE_REQUESTS = 0b10
_BULK, _INTERRUPT = 2, 3
_MILLIAMPS = 100


def parse_id(text: str) -> tuple[int, int]:
    """The vendor and product in `1209:0001`, or ValueError."""
    found = re.fullmatch(r"(?:0x)?([0-9a-f]{4}):(?:0x)?([0-9a-f]{4})", text.strip().lower())
    if not found:
        raise ValueError(
            "--usb-id must be a vendor and a product of four hex digits each, such as 1209:0001, "
            f"not {text!r}"
        )
    return int(found[1], 16), int(found[2], 16)


def descriptors(vendor: int, product: int) -> dict[tuple[int, int], bytes]:
    """Each descriptor, by its type and index."""
    # Imported here because it is slow, and every command imports the table of hosts.
    from usb_protocol.emitters.descriptors import DeviceDescriptorCollection, cdc

    collection = DeviceDescriptorCollection()
    with collection.DeviceDescriptor() as device:
        # Windows picks its serial driver by the device's class, and others by the interface's.
        device.bDeviceClass, device.bDeviceSubclass = _COMMUNICATIONS, _ABSTRACT_CONTROL
        device.bMaxPacketSize0 = MAX_PACKET
        device.idVendor, device.idProduct = vendor, product
        device.bcdDevice = float(__version__.rpartition(".")[0])
        device.iManufacturer, device.iProduct = "Markspace", PRODUCT_NAME
        device.bNumConfigurations = 1

    calls = cdc.CallManagementFunctionalDescriptorEmitter()
    calls.bDataInterface = DATA_INTERFACE
    abilities = cdc.ACMFunctionalDescriptorEmitter()
    abilities.bmCapabilities = _LINE_REQUESTS
    union = cdc.UnionFunctionalDescriptorEmitter()
    union.bControlInterface, union.bSubordinateInterface0 = CONTROL_INTERFACE, DATA_INTERFACE

    with collection.ConfigurationDescriptor() as configuration:
        configuration.bMaxPower = _MILLIAMPS // 2
        with configuration.InterfaceDescriptor() as control:
            control.bInterfaceNumber = CONTROL_INTERFACE
            control.bInterfaceClass, control.bInterfaceSubclass = _COMMUNICATIONS, _ABSTRACT_CONTROL
            control.bInterfaceProtocol = 0  # it takes no AT commands
            for functional in (cdc.HeaderDescriptorEmitter(), calls, abilities, union):
                control.add_subordinate_descriptor(functional)
            # Nothing is ever sent on it, but Linux will not do without.
            with control.EndpointDescriptor() as endpoint:
                endpoint.bEndpointAddress, endpoint.bmAttributes = NOTIFICATION, _INTERRUPT
                endpoint.wMaxPacketSize, endpoint.bInterval = 16, 255
        with configuration.InterfaceDescriptor() as data:
            data.bInterfaceNumber = DATA_INTERFACE
            data.bInterfaceClass, data.bInterfaceSubclass, data.bInterfaceProtocol = _CDC_DATA, 0, 0
            for address in (DATA_OUT, DATA_IN):
                with data.EndpointDescriptor() as endpoint:
                    endpoint.bEndpointAddress, endpoint.bmAttributes = address, _BULK
                    endpoint.wMaxPacketSize, endpoint.bInterval = MAX_PACKET, 0
    return {(int(kind), index): bytes(raw) for kind, index, raw in collection}
