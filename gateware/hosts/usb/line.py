"""Full-speed signalling on D+ and D-: timing, NRZI and bit stuffing (USB 2.0, section 7.1)."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

__all__: list[str] = []

BIT_RATE = 12e6
#: The clock of the `usb` domain.
SAMPLE_HZ = 4 * BIT_RATE

_MOST_ONES = 6


class LineReceiver(wiring.Component):
    """`dp` and `dn`, which are asynchronous, to the bytes that follow each packet's sync.

    This is all of the `usb` domain, and the outputs belong to `sync`. It hands over bytes, because
    a fast host's bits outnumber the clocks of `sync`.

    `strobe` pulses for each `byte`, which holds for three more clocks, and after the last until the
    next packet. `active` covers the packet, and `end` pulses after it, 3 to 4 bit times from the
    start of its SE0. Seven ones end a packet as `damaged`. `se0` is high while both wires are low.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "dp": In(1, init=1),
                "dn": In(1),
                "byte": Out(8),
                "strobe": Out(1),
                "active": Out(1),
                "end": Out(1),
                "damaged": Out(1),
                "se0": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        due, bit, se0 = self._recover_bits(m)
        active, flips = self._gather_bytes(m, due, bit, se0)
        flipped, was_flipped, was_active = Signal(), Signal(), Signal()
        m.submodules.crossing = FFSynchronizer(
            Cat(active, flips, se0), Cat(self.active, flipped, self.se0)
        )
        m.d.sync += [
            was_flipped.eq(flipped),
            was_active.eq(self.active),
            self.end.eq(was_active & ~self.active),
        ]
        m.d.comb += self.strobe.eq(flipped ^ was_flipped)
        return m

    def _recover_bits(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """Read the line one sample after each edge, and every four samples from then on."""
        dp, dn = Signal(), Signal()
        m.submodules.wires = FFSynchronizer(Cat(self.dp, self.dn), Cat(dp, dn), o_domain="usb")
        level, edge, both_low, phase = Signal(), Signal(), Signal(), Signal(2)
        # The wires do not cross at the same instant, so only a J or a K changes the level.
        with m.If(dp != dn):
            m.d.usb += level.eq(dp)
        m.d.usb += [
            edge.eq((dp != dn) & (dp != level)),
            both_low.eq(~dp & ~dn),
            phase.eq(Mux(edge, 0, phase + 1)),
        ]
        due, bit, se0, previous = Signal(), Signal(), Signal(), Signal()
        reading = (phase == 0) & ~edge
        m.d.usb += [due.eq(reading), bit.eq((level == previous) | both_low)]
        with m.If(reading):
            m.d.usb += [previous.eq(level), se0.eq(both_low)]
        return due, bit, se0

    def _gather_bytes(
        self, m: Module, due: Signal, bit: Signal, se0: Signal
    ) -> tuple[Signal, Signal]:
        shift, count, ones = Signal(8, init=0xFF), Signal(3), Signal(3)
        active, stuffed, whole, flips = Signal(), Signal(), Signal(), Signal()
        m.d.usb += [stuffed.eq(active & (ones == _MOST_ONES)), whole.eq(0)]
        with m.If(due):
            m.d.usb += ones.eq(Mux(bit, ones + 1, 0))
            with m.If(~stuffed | bit):
                m.d.usb += [shift.eq(Cat(shift[1:], bit)), count.eq(Mux(active, count + 1, 0))]
            with m.If(se0):
                m.d.usb += active.eq(0)
            with m.Elif(~active):
                # Hubs may clip the start of the sync, so its second half is enough.
                with m.If(bit & (shift[-3:] == 0)):
                    m.d.usb += [active.eq(1), self.damaged.eq(0)]
            with m.Elif(~stuffed):
                m.d.usb += whole.eq(count == 7)
            with m.Elif(bit):
                m.d.usb += [active.eq(0), self.damaged.eq(1)]
        with m.If(whole):
            m.d.usb += [self.byte.eq(shift), flips.eq(~flips)]
        return active, flips


class LineTransmitter(wiring.Component):
    """Bits on `i`, from the sync on, to `dp` and `dn` a clock later, at one for each clock.

    The first gap in `i` ends the packet. `driving` is high from its first bit until its last J.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(1)), "dp": Out(1, init=1), "dn": Out(1), "driving": Out(1)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        ones, ending = Signal(3), Signal(2)
        stuff = ones == _MOST_ONES
        m.d.comb += self.i.ready.eq(~stuff)
        with m.If(self.i.valid & self.i.payload & ~stuff):
            m.d.sync += ones.eq(ones + 1)
        with m.Elif(self.i.valid | stuff):
            m.d.sync += [ones.eq(0), self.dp.eq(self.dn), self.dn.eq(self.dp), self.driving.eq(1)]
        with m.Elif(self.driving):
            m.d.sync += [  # two bits of SE0, and one of J
                ending.eq(ending + 1),
                self.dp.eq(ending >= 2),
                self.dn.eq(0),
                self.driving.eq(ending != 3),
            ]
        return m
