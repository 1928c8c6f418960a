"""A start-stop receiver, behind any demodulator."""

from typing import Any

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...dsp.streams import join
from ...ports import FULL_SCALE, SAMPLE, Probe, line_bit, transfer
from .finder import CharacterFinder
from .settings import StartStopSettings
from .squelch import CharacterSquelch

__all__ = ["StartStopReceiver"]

_FAINTEST = 0.001  # of full scale; rounding errors below it can be as steady as a tone


class StartStopReceiver(wiring.Component):
    """Samples on `i` to the line levels of whole characters on `o`, about 12 bits late.

    `demodulator` turns samples on its `i` into a `CharacterFinder`'s readings on its `o`, and has
    the attributes `per_bit`, `bonus`, and `gain`: the strength of a tone over its peak. `carrier`
    is the squelch's, or goes by loudness alone if the settings give a level. `twist` is the
    finder's, and takes two more block RAMs.
    """

    lanes = 1

    def __init__(
        self, demodulator: Any, settings: StartStopSettings, *, twist: bool = False
    ) -> None:
        self.demodulator = demodulator
        self._by_level = settings.carrier_level is not None
        level = settings.carrier_level or _FAINTEST
        timing = {"per_bit": demodulator.per_bit, "bits": settings.character.received_bits}
        self.finder = CharacterFinder(
            **timing,
            threshold=round(level * FULL_SCALE * demodulator.gain),
            bonus=demodulator.bonus,
            twist=twist,
        )
        self.squelch = CharacterSquelch(**timing)
        #: As `Modem.weakest_level`.
        self.weakest_level = max(0.01, 2 * level)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(stream.Signature(line_bit(self.lanes))),
                "carrier": Out(1),
            }
        )
        verdicts = self.finder.o
        self.probes = {
            **demodulator.probes,
            "merit": Probe(transfer(verdicts), verdicts.payload.merit),
            "bit": Probe(transfer(verdicts), verdicts.payload.level),
        }

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.demodulator = demodulator = self.demodulator
        m.submodules.finder = finder = self.finder
        m.submodules.squelch = squelch = self.squelch
        wiring.connect(m, wiring.flipped(self.i), demodulator.i)
        wiring.connect(m, demodulator.o, finder.i)
        wiring.connect(m, finder.o, squelch.i)
        join(m, squelch.o, self.o)
        m.d.comb += self.carrier.eq(finder.loud if self._by_level else squelch.carrier)
        return m
