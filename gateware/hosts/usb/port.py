"""`--host usb`."""

from dataclasses import replace
from typing import ClassVar

from amaranth import Module, ResetInserter, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...design import Design
from ...ports import PAD
from ...timing import Timeout
from ..base import Host
from .bulk import BulkIn, BulkOut
from .control import ENDPOINTS, ControlEndpoint
from .descriptors import DATA_IN, DATA_OUT, NOTIFICATION, descriptors, parse_id
from .line import BIT_RATE, SAMPLE_HZ
from .transactions import Transactor

__all__: list[str] = []

_LIKE_BAUD = 1_500_000  # the pace that links and simulations assume
_CLOCK_TOLERANCE = 0.0025
_CLOSED_AFTER = 2048  # frames of 1 ms


class UsbHost(Host):
    """A full-speed CDC-ACM device on the pads `usb_dp` and `usb_dn`.

    `usb_pullup` goes to D+ through 1.5 kOhm. `sync` must run at 12 MHz, and a domain `usb` at
    48 MHz, in any phase. While the core is congested the host gets NAK. `error` pulses when a host
    that had configured us starts afresh, after the last byte that it sent.

    Bytes for the host wait, unless no program has the port open: that is, DTR is off and the host
    has run for two seconds without reading or writing. Then they are discarded, as on any serial
    port, or the next program would take old frames for new.
    """

    summary = "the FPGA itself as a USB serial port"
    options = ("usb_id",)
    domains: ClassVar = {"usb": SAMPLE_HZ}

    @classmethod
    def settle(cls, design: Design) -> Design:
        parse_id(design.usb_id)
        if design.flow == "xonxoff":
            raise ValueError("USB has flow control of its own; leave out --flow xonxoff")
        if design.serial_baud not in (None, _LIKE_BAUD):
            raise ValueError("USB takes whatever speed a program asks for; leave out --serial-baud")
        return replace(design, flow="rtscts", serial_baud=_LIKE_BAUD)

    def __init__(self, design: Design, *, clock_hz: float) -> None:
        if abs(clock_hz / BIT_RATE - 1) > _CLOCK_TOLERANCE:
            raise ValueError(
                f"USB needs a clock of {BIT_RATE / 1e6:g} MHz, not {clock_hz / 1e6:g}; "
                "use --host uart"
            )
        self._descriptors = descriptors(*parse_id(design.usb_id))
        super().__init__(pins={"usb_dp": Out(PAD), "usb_dn": Out(PAD), "usb_pullup": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bus = bus = Transactor(ins=3, outs=2)
        control = ControlEndpoint(self._descriptors)
        m.submodules.control = ResetInserter(bus.bus_reset)(control)
        m.submodules.bulk_out = bulk_out = BulkOut()
        m.submodules.bulk_in = bulk_in = BulkIn()
        m.submodules.closed = closed = Timeout(_CLOSED_AFTER)
        ports = {
            address: (bus.ins if address & 0x80 else bus.outs)[address & 0x7F]
            for address in (DATA_OUT, DATA_IN, NOTIFICATION)
        }
        for pair in (
            (bus.dp, wiring.flipped(self.pins.usb_dp)),
            (bus.dn, wiring.flipped(self.pins.usb_dn)),
            (bus.setup, control.setup),
            (bus.outs[0], control.i),
            (bus.ins[0], control.o),
            (ports[DATA_OUT], bulk_out.endpoint),
            (ports[DATA_IN], bulk_in.endpoint),
            (bulk_out.o, wiring.flipped(self.from_host)),
            (wiring.flipped(self.to_host), bulk_in.i),
        ):
            wiring.connect(m, *pair)
        for address, halted in zip(ENDPOINTS, control.halted, strict=True):
            m.d.comb += [
                ports[address].present.eq(control.configured),
                ports[address].stalled.eq(halted),
            ]

        interrupted = Signal()
        m.d.sync += [
            self.pins.usb_pullup.eq(1),
            interrupted.eq((bus.bus_reset & control.configured) | (interrupted & ~self.error)),
        ]
        m.d.comb += [
            self.error.eq(interrupted & bulk_out.empty),
            bus.address.eq(control.address),
            bulk_out.restart.eq(control.restart[ENDPOINTS.index(DATA_OUT)]),
            bulk_out.pause.eq(self.congested),
            bulk_in.restart.eq(control.restart[ENDPOINTS.index(DATA_IN)]),
            bulk_in.discard.eq(closed.expired),
            closed.tick.eq(bus.frame),
            closed.restart.eq(control.dtr | ports[DATA_OUT].addressed | ports[DATA_IN].addressed),
        ]
        return m
