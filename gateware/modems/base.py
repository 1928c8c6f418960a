"""What every modem offers."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from amaranth import Module
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..part import Members, Part
from ..ports import SAMPLE, Probe, line_signature

__all__ = ["Il2pLine", "Modem"]


class Il2pLine(NamedTuple):
    """How IL2P stands on a waveform. Bytes go top bit first."""

    sync: bytes = bytes.fromhex("F15E48")
    preamble: int = 0x55  # repeated before and after frames
    inversion: int = 0xFF  # the bits of each byte that an inverted signal flips; 0 if none can


class Modem(Part):
    """Channel bits to and from samples. A subclass is constructed from a `Design`.

    `line` is described at `line_signature`. `audio_in` and `audio_out` both run at `sample_rate`,
    each at its own pace; `audio_out` gives silence when there is nothing to send, and never keeps
    its reader waiting for more than a few clocks. A payload is one `SAMPLE`, or an array of them
    where the modem has several channels. `probes` names the receiver's inner signals. `cut` is
    high while the watchdog holds PTT off; the modem must go on taking bits, so that the link ends.

    `baud` is the rate sent and `rx_baud` the rate received. `split_band` says that the two
    directions use tones so far apart that both can be on one wire at once. With `start_stop`,
    `line.rx` carries whole start-stop characters and nothing else. A datapath that serves several
    `modes` has a port `mode`, which may change while `line.sending` is low.
    """

    default_link: ClassVar[str] = "serial"
    default_framing: ClassVar[str] = "hdlc"
    #: Modems of one family can share a datapath, which `switching` makes.
    family: ClassVar[str | None] = None
    #: Peak input, as a fraction of full scale, below which the receiver does less than its best.
    weakest_level = 0.01
    #: Whether it leaves one of an UltraPlus's eight DSP blocks free, for the transmit level.
    spares_a_multiplier = True
    split_band = False
    start_stop = False
    #: The inner tap of the 17-bit scrambler that HDLC uses on this waveform. The framing has it.
    scrambler_tap: int | None = None
    #: Whether IL2P is so common with this waveform that even `--framing hdlc` listens for it.
    carries_il2p = False
    #: The first is sent. A datapath that serves several waveforms lists them all.
    il2p: tuple[Il2pLine, ...] = (Il2pLine(),)

    def __init__(
        self,
        *,
        baud: float,
        sample_rate: int,
        rx_baud: float | None = None,
        lanes: int = 1,
        modes: int = 1,
        line: wiring.Signature | None = None,
        input_shape: ShapeLike = SAMPLE,
        output_shape: ShapeLike = SAMPLE,
        pins: Members | None = None,
    ) -> None:
        self.baud = baud
        self.rx_baud = rx_baud or baud
        self.sample_rate = sample_rate
        self.lanes = lanes
        self.modes = modes
        self.probes: dict[str, Probe] = {}
        super().__init__(
            {
                "line": In(line or line_signature(lanes)),
                "audio_in": In(stream.Signature(input_shape)),
                "audio_out": Out(stream.Signature(output_shape)),
                **({"mode": In(range(modes))} if modes > 1 else {}),
                "cut": In(1),
            },
            pins,
        )

    @classmethod
    def switching(cls, designs: Sequence[Design]) -> "Modem":
        """One modem for all these designs of its `family`. Its `mode` is an index into them."""
        raise NotImplementedError

    def spare_block_ram(self) -> None:
        """Before elaboration: use cells in place of some block RAM, if that is a good trade."""

    @property
    def hears_itself(self) -> bool:
        """Whether `audio_out`, wired to `audio_in`, gives back the bits that were sent."""
        return bool(self.audio_in.payload.shape() == self.audio_out.payload.shape())

    def _add_halves(
        self, m: Module, modulator: wiring.Component, receiver: wiring.Component
    ) -> None:
        """Add the two, and join them to the audio and to `line.tx`. `line.rx` is the caller's."""
        m.submodules.modulator, m.submodules.receiver = modulator, receiver
        wiring.connect(m, wiring.flipped(self.line.tx), modulator.i)
        wiring.connect(m, modulator.o, wiring.flipped(self.audio_out))
        wiring.connect(m, wiring.flipped(self.audio_in), receiver.i)
