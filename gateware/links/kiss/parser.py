"""What the host says: frames to send, settings and requests."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import transfer
from ...timing import reached
from .checksum import smack_checksum
from .protocol import HARDWARE_PREFIX, Command
from .slip import SLIP_EVENT

__all__ = ["QUEUE_ENTRY", "KissParser"]

#: A byte of a frame or, with `tag`, of the ACKMODE identifier that comes before it.
QUEUE_ENTRY = data.StructLayout({"data": 8, "last": 1, "tag": 1})

_SETTINGS = range(Command.DELAY, Command.DUPLEX + 1)


class KissParser(wiring.Component):
    """`SLIP_EVENT`s on `i` to a `FrameQueue`'s input, as `o` and `discard`.

    A frame's bytes leave one byte late, or three for SMACK, so that its last can be marked and its
    checksum left out. `storing` is high meanwhile. It is discarded with a pulse on `too_long`, on
    `bad_checksum`, or on `abandoned`, which answers `abort`. One with no bytes is not counted,
    and nor is a SMACK frame of one zero, with which aprx asks whether we know SMACK. `smack` says
    whether the latest good data frame was SMACK.

    `setting` pulses for `command` 1 to 5 with exactly one byte, `value`, and `mode` for such a
    SetHardware; `operation` is then the command too. `request` pulses for SetHardware with our
    prefix, an `operation` and a `value`. Both hold until the next byte. Anything else is ignored.
    """

    def __init__(self, *, max_frame: int) -> None:
        self._max_frame = max_frame
        pulses = ("discard", "too_long", "bad_checksum", "abandoned", "setting", "mode", "request")
        super().__init__(
            {
                "i": In(stream.Signature(SLIP_EVENT)),
                "abort": In(1),
                "o": Out(stream.Signature(QUEUE_ENTRY)),
                **{name: Out(1) for name in (*pulses, "in_frame", "storing", "smack")},
                "command": Out(3),
                "operation": Out(8),
                "value": Out(8),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte, end = self.i.payload.data, self.i.payload.end
        oldest = Signal(8)
        seen = Signal(range(5))  # bytes after the first, up to 4
        length = Signal(range(self._max_frame + 1))
        checked, tagged = Signal(), Signal()
        taken = transfer(self.i)
        checksum = smack_checksum(m, byte, step=taken, clear=(taken & end) | self.abort)
        m.d.comb += [
            self.i.ready.eq((self.o.ready | ~self.o.valid) & ~self.abort),
            self.o.payload.data.eq(Mux(checked, oldest, self.value)),
            self.o.payload.last.eq(end),
            self.o.payload.tag.eq(tagged & (seen < 3)),
        ]
        with m.If(taken & ~end):
            m.d.sync += [
                Cat(self.value, self.operation, oldest).eq(Cat(byte, self.value, self.operation)),
                seen.eq(seen + (seen != 4)),
            ]

        with m.FSM() as fsm:
            with m.State("type"):
                m.d.sync += [
                    seen.eq(0),
                    length.eq(0),
                    checked.eq(byte == Command.SMACK),
                    tagged.eq(byte == Command.ACKMODE),
                    self.command.eq(byte),
                ]
                with m.If(taken & byte.matches(Command.DATA, Command.ACKMODE, Command.SMACK)):
                    m.next = "data"
                with m.Elif(taken & byte.matches(*_SETTINGS, Command.HARDWARE)):
                    m.next = "command"
                with m.Elif(taken & ~end):
                    m.next = "skip"
            with m.State("data"):
                due = Mux(checked | (tagged & end), seen >= 3, seen != 0)
                damaged = end & checked & checksum.any()
                probe = end & checked & (seen == 3) & (oldest == 0)
                overflows = reached(length, self._max_frame)
                m.d.comb += [
                    self.o.valid.eq(
                        self.i.valid & due & ~(self.abort | damaged | probe | overflows)
                    ),
                    self.abandoned.eq(self.abort),
                    self.too_long.eq(taken & overflows),
                    self.bad_checksum.eq(taken & damaged & ~overflows),
                    self.discard.eq(self.abort | (taken & ~self.o.valid & (end | overflows))),
                ]
                with m.If(transfer(self.o) & ~self.o.payload.tag):
                    m.d.sync += length.eq(length + 1)
                with m.If(taken & end & ~damaged & (due | checked)):
                    m.d.sync += self.smack.eq(checked)
                with m.If(self.too_long):
                    m.next = "skip"
                self._leave(m)
            with m.State("command"):
                hardware = self.command == Command.HARDWARE
                ours = (seen == 3) & (oldest == HARDWARE_PREFIX)
                m.d.comb += [
                    self.setting.eq(taken & end & ~hardware & (seen == 1)),
                    self.mode.eq(taken & end & hardware & (seen == 1)),
                    self.request.eq(taken & end & hardware & ours),
                ]
                self._leave(m)
            with m.State("skip"):
                self._leave(m)
        m.d.comb += [self.in_frame.eq(~fsm.ongoing("type")), self.storing.eq(fsm.ongoing("data"))]
        return m

    def _leave(self, m: Module) -> None:
        with m.If(self.abort | (transfer(self.i) & self.i.payload.end)):
            m.next = "type"
