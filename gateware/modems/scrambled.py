"""A modem with its scrambler, for links that have no framing to apply it."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring

from ..coding.scrambler import Scrambler, descrambled
from ..part import forward_pins
from ..ports import transfer
from .base import Modem

__all__: list[str] = []


class Scrambled(Modem):
    """`bare`, behind the scrambler that it names, with no latency.

    `line.raw` is the level on `line.rx` as it was on the channel.
    """

    summary = "a modem and its scrambler"

    def __init__(self, bare: Modem) -> None:
        assert bare.scrambler_tap
        self.bare = bare
        self._scrambler = Scrambler(tap=bare.scrambler_tap)
        super().__init__(
            baud=bare.baud,
            sample_rate=bare.sample_rate,
            input_shape=bare.audio_in.payload.shape(),
            output_shape=bare.audio_out.payload.shape(),
            pins=bare.pins.signature.members,
        )
        self.probes = bare.probes
        self.weakest_level, self.carries_il2p = bare.weakest_level, bare.carries_il2p

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bare = bare = self.bare
        m.submodules.scrambler = scrambler = self._scrambler
        forward_pins(m, bare, self)
        wiring.connect(m, wiring.flipped(self.audio_in), bare.audio_in)
        wiring.connect(m, bare.audio_out, wiring.flipped(self.audio_out))
        wiring.connect(m, wiring.flipped(self.line), bare.line)
        wiring.connect(m, wiring.flipped(self.line.tx), scrambler.i)
        rx = bare.line.rx
        level = descrambled(m, rx.payload.level, step=transfer(rx), tap=bare.scrambler_tap)
        m.d.comb += [
            scrambler.o.ready.eq(bare.line.tx.ready),
            bare.line.tx.payload.eq(scrambler.o.payload),
            self.line.rx.payload.level.eq(level),
            self.line.raw.eq(rx.payload.level),
        ]
        return m


def with_scrambler(modem: Modem) -> Modem:
    """`modem` as a link with no framing sees it."""
    return Scrambled(modem) if modem.scrambler_tap else modem
