"""What the audio FSK modems share: tones and baud for each of two directions."""

from typing import Any, NamedTuple

from amaranth import Module
from amaranth.lib import wiring

from ..coding.start_stop import CharacterFormat
from ..design import Design
from .afsk_modulator import AfskModulator
from .base import Modem

__all__ = ["AfskModem", "Keying", "keyings"]


class Keying(NamedTuple):
    """Two tones, in Hz, and the rate at which they are keyed."""

    baud: float = 1200
    mark: float = 1200
    space: float = 2200

    def is_clear_of(self, other: "Keying") -> bool:
        """Whether the two can share a wire: their tones are half of each one's baud apart."""
        low, high = sorted((self, other), key=lambda keying: keying.mark)
        gap = min(high.mark, high.space) - max(low.mark, low.space)
        return gap >= (low.baud + high.baud) / 2


def keyings(design: Design) -> tuple[Keying, Keying]:
    """What `design` sends, and what it hears. ValueError if what it sends would be no FSK."""
    usual = Keying()
    sent = Keying(design.baud or usual.baud, design.mark or usual.mark, design.space or usual.space)
    heard = Keying(
        design.rx_baud or sent.baud, design.rx_mark or sent.mark, design.rx_space or sent.space
    )
    # No receiver vouches for a direction that this design only sends.
    fastest = min(4 * abs(sent.mark - sent.space), 2 * min(sent.mark, sent.space))
    if sent != heard and sent.baud > fastest:
        raise ValueError(
            f"{sent.mark:g} Hz and {sent.space:g} Hz cannot carry {sent.baud:g} baud; move the "
            "tones up or apart, or lower --baud"
        )
    return sent, heard


class AfskModem(Modem):
    """A modem that sends one `Keying`, `sent`, and hears the same or another, `heard`."""

    options = ("mark", "space", "rx_baud", "rx_mark", "rx_space")

    def __init__(self, design: Design, *, sample_rate: int, lanes: int = 1) -> None:
        self.sent, self.heard = keyings(design)
        super().__init__(
            baud=self.sent.baud, rx_baud=self.heard.baud, sample_rate=sample_rate, lanes=lanes
        )
        self.split_band = self.sent.is_clear_of(self.heard)
        self._levels_per_bit = CharacterFormat(stop_bits=design.stop_bits).levels_per_bit

    def make_modulator(self, **options: Any) -> AfskModulator:
        """One for `sent`. It takes half bits where a start-stop character ends in one."""
        keying = self.sent._replace(baud=self.baud * self._levels_per_bit)
        return AfskModulator(sample_rate=self.sample_rate, **keying._asdict(), **options)

    @property
    def hears_itself(self) -> bool:
        return self.sent == self.heard

    def join_halves(
        self, m: Module, modulator: wiring.Component, receiver: wiring.Component
    ) -> None:
        """Add the two, each with an `i` and an `o`, and give them the modem's ports."""
        self._add_halves(m, modulator, receiver)
        wiring.connect(m, receiver.o, wiring.flipped(self.line.rx))
        m.d.comb += self.line.sending.eq(modulator.sending)
        for name in ("confidence", "carrier", "mark_level", "space_level", "offset"):
            if name in receiver.signature.members:
                m.d.comb += getattr(self.line, name).eq(getattr(receiver, name))
