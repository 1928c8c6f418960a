"""Transactions: which packet answers which (USB 2.0, sections 8.4.6 and 8.5)."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...ports import PAD
from ...timing import Timeout
from .line import LineReceiver, LineTransmitter
from .packets import INDEX, PacketChecker, PacketSender, Pid, is_data, is_token

__all__: list[str] = []

#: A token for an endpoint that is not `present` gets no answer. `addressed` pulses for one that
#: is. A `stalled` endpoint answers STALL, and one that is not `ready` NAK. `toggle` is that of the
#: next new packet, and `acknowledged` pulses when that has arrived. Seen from the `Transactor`.
_ENDPOINT = {
    "present": In(1, init=1),
    "addressed": Out(1),
    "stalled": In(1),
    "ready": In(1),
    "toggle": In(1),
    "acknowledged": Out(1),
    "index": Out(INDEX),
}
#: Toward the host. `index`, `byte`, `more` and `sent` are those of `PacketSender`.
IN_ENDPOINT = wiring.Signature({**_ENDPOINT, "byte": In(8), "more": In(1), "sent": Out(1)})
#: From the host. `write` pulses for each `byte`, CRC included, before the packet is known to be
#: good or new. `index` is that of `PacketChecker`.
OUT_ENDPOINT = wiring.Signature({**_ENDPOINT, "byte": Out(8), "write": Out(1)})

# Just over a reset's 2.5 us. It also covers the 18 bit times in which a host must answer, with
# the sync of that answer.
_PATIENCE = 32  # clocks


class Transactor(wiring.Component):
    """The device's side of every transaction for `address`, between the pads and the endpoints.

    `ins` and `outs` go by endpoint number, and `setup` takes what SETUP brings for endpoint 0. A
    packet that is damaged, late or out of turn gets no answer. `frame` pulses for each start of
    frame, and `bus_reset` is high in a reset.
    """

    def __init__(self, *, ins: int, outs: int) -> None:
        super().__init__(
            {
                "dp": Out(PAD),
                "dn": Out(PAD),
                "address": In(7),
                "ins": Out(IN_ENDPOINT).array(ins),
                "outs": Out(OUT_ENDPOINT).array(outs),
                "setup": Out(OUT_ENDPOINT),
                "frame": Out(1),
                "bus_reset": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.checker = checker = PacketChecker()
        m.submodules.sender = sender = PacketSender()
        m.submodules.quiet = quiet = Timeout(_PATIENCE)
        self._connect_line(m, checker, sender, quiet)

        ours, endpoint, token = Signal(), Signal(4), Signal(4)
        with m.If(checker.body & is_token(checker.pid)):
            m.d.sync += token.eq(checker.pid)
            with m.If(checker.index[0] == 0):
                m.d.sync += [
                    ours.eq(checker.byte[:7] == self.address),
                    endpoint[0].eq(checker.byte[7]),
                ]
            with m.Else():
                m.d.sync += endpoint[1:].eq(checker.byte)
        m.d.comb += self.frame.eq(checker.good & (checker.pid == Pid.SOF))

        # A transaction goes on only with the very next packet, and only if that comes in time.
        addressed, under_way = checker.good & is_token(checker.pid) & ours, Signal()
        with m.If(checker.end | quiet.expired):
            m.d.sync += under_way.eq(0)

        def answer(pid: Pid | Value) -> None:
            m.d.comb += [sender.start.eq(1), sender.pid.eq(pid)]

        for number, port in enumerate(self.ins):
            m.d.comb += port.index.eq(sender.index)
            with m.If((token == Pid.IN) & (endpoint == number) & port.present):
                m.d.comb += [
                    port.addressed.eq(addressed),
                    sender.byte.eq(port.byte),
                    sender.more.eq(port.more),
                    port.sent.eq(sender.sent),
                    port.acknowledged.eq(under_way & checker.good & (checker.pid == Pid.ACK)),
                ]
                with m.If(addressed & port.stalled):
                    answer(Pid.STALL)
                with m.Elif(addressed & ~port.ready):
                    answer(Pid.NAK)
                with m.Elif(addressed):
                    answer(Mux(port.toggle, Pid.DATA1, Pid.DATA0))
                    m.d.sync += under_way.eq(1)

        outs = [(Pid.OUT, number, port) for number, port in enumerate(self.outs)]
        for pid, number, port in [(Pid.SETUP, 0, self.setup), *outs]:
            m.d.comb += [port.index.eq(checker.index), port.byte.eq(checker.byte)]
            with m.If((token == pid) & (endpoint == number) & port.present):
                wanted = under_way & is_data(checker.pid)
                m.d.comb += [port.addressed.eq(addressed), port.write.eq(wanted & checker.body)]
                with m.If(addressed):
                    m.d.sync += under_way.eq(1)
                with m.If(wanted & checker.good):
                    with m.If(port.stalled):
                        answer(Pid.STALL)
                    with m.Elif(checker.pid[3] != port.toggle):  # the host missed our last ACK
                        answer(Pid.ACK)
                    with m.Else():
                        answer(Mux(port.ready, Pid.ACK, Pid.NAK))
                        m.d.comb += port.acknowledged.eq(port.ready)
        return m

    def _connect_line(
        self, m: Module, checker: PacketChecker, sender: PacketSender, quiet: Timeout
    ) -> None:
        m.submodules.receiver = receiver = LineReceiver()
        m.submodules.transmitter = transmitter = LineTransmitter()
        wiring.connect(m, sender.o, transmitter.i)
        driving, was_se0 = transmitter.driving, Signal()
        m.d.sync += [was_se0.eq(receiver.se0), self.bus_reset.eq(quiet.expired & was_se0)]
        m.d.comb += [
            Cat(self.dp.o, self.dn.o).eq(Cat(transmitter.dp, transmitter.dn)),
            Cat(self.dp.oe, self.dn.oe).eq(driving.replicate(2)),
            # To the receiver, our own packets look like an idle bus.
            receiver.dp.eq(self.dp.i | driving),
            receiver.dn.eq(self.dn.i & ~driving),
            *(
                getattr(checker, name).eq(getattr(receiver, name))
                for name in ("byte", "strobe", "end", "damaged")
            ),
            quiet.restart.eq(receiver.active | driving | (receiver.se0 != was_se0)),
        ]
