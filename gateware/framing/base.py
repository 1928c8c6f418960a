"""What every framing offers."""

from abc import abstractmethod
from enum import IntEnum

from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..coding.scrambler import Scrambler
from ..design import Design
from ..modems.base import Modem
from ..part import Members, Part
from ..ports import FRAME_BYTE
from ..sequencer import Sequencer

__all__ = ["FRAMING_EVENTS", "RECORD", "Framing", "Kind"]


class Kind(IntEnum):
    """How a frame crosses the air."""

    HDLC = 0
    FX25 = 1
    IL2P = 2
    IL2P_CRC = 3

    @property
    def label(self) -> str:
        """Its name for `--framing`."""
        return self.name.lower().replace("_", "-")


#: What is known of a received frame: its `Kind`, and how many bytes were `corrected`, up to 255.
RECORD = data.StructLayout({"kind": 2, "corrected": 8})

#: Pulses. `refused` is for a frame to send, and the rest for frames heard.
FRAMING_EVENTS = data.StructLayout(
    dict.fromkeys(
        ("refused", "heard_too_long", "frames_corrected", "bytes_corrected", "beyond_repair"), 1
    )
)


class Framing(Part):
    """Frames to and from channel bits. A subclass is constructed from a `Design` and its modem.

    It owns the line coding, the sync and the checks. `line` is described at `line_signature`.

    Sending:

    - Whole frames come on `i`. `waiting` must be high while one is queued for it.
    - `pending` asks for the channel. The preamble goes out while `key` is high, and a frame may
      begin while `send` is too. `in_frame` asks to stay keyed, and `busy` lasts to the last bit.
    - `holding` is high from a frame's first byte until `sent` pulses, or until `events.refused`
      does, for a frame that the framing cannot carry.
    - Levels on `tone` go out in place of frames, through the scrambler if the modem names one.

    Receiving:

    - Good frames leave on `o`, each once and in order. `o` should not stall for long.
    - `accepted` pulses before each, and its `record` holds from the next clock to its last byte.
    - `early` pulses a few bytes into what may be a frame, which is when to read its levels.

    Pulses of one of the `events` are at least 64 clocks apart.

    `sequencer` is the design's only one, to which any part may add a task; with none it is left
    out. `working` is high while it runs, which a board does between samples, so a simulation must
    let no time pass meanwhile.
    """

    #: The most bytes that it can send of any frame at all, if there is a limit.
    longest: int | None = None

    def __init__(self, design: Design, modem: Modem, members: Members | None = None) -> None:
        self.sequencer = Sequencer()
        self._scrambler_tap = modem.scrambler_tap
        if modem.scrambler_tap and modem.lanes > 1:
            raise ValueError("A modem that names a scrambler must have one lane")
        outputs = ("pending", "in_frame", "busy", "holding", "sent", "accepted", "early", "working")
        super().__init__(
            {
                "line": Out(modem.line.signature.flip()),
                "i": In(stream.Signature(FRAME_BYTE)),
                "tone": In(stream.Signature(1)),
                "o": Out(stream.Signature(FRAME_BYTE)),
                **{name: In(1) for name in ("waiting", "key", "send")},
                **{name: Out(1) for name in outputs},
                "record": Out(RECORD),
                "events": Out(FRAMING_EVENTS),
                **(members or {}),
            }
        )

    @abstractmethod
    def most_bits(self, length: int) -> float:
        """The most bit times that a frame of `length` bytes can take, once it may begin."""

    def run_tasks(self, m: Module) -> None:
        """Add the `sequencer`, if it has any."""
        if self.sequencer.tasks:
            m.submodules.sequencer = self.sequencer
            m.d.comb += self.working.eq(self.sequencer.working)

    def send_levels(self, m: Module, levels: stream.Interface) -> None:
        """Join `line.tx` to `tone` or else to HDLC's `levels`, through the modem's scrambler."""
        sink = wiring.flipped(self.line.tx)
        if self._scrambler_tap:
            m.submodules.scrambler = scrambler = Scrambler(tap=self._scrambler_tap)
            wiring.connect(m, scrambler.o, sink)
            sink = scrambler.i
        with m.If(self.tone.valid):
            wiring.connect(m, wiring.flipped(self.tone), sink)
        with m.Else():
            wiring.connect(m, levels, sink)
