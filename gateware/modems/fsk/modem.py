"""`--modem g3ruh` and `--modem c4fsk`."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from amaranth import Cat, Const, Module, Value
from amaranth.build import Platform

from ...design import Design
from ...dsp.baseband import BasebandReceiver
from ...dsp.rates import sample_rate_for
from ...dsp.streams import join
from ...ports import Probe, transfer
from ..base import Il2pLine, Modem
from .modulator import FskModulator
from .receiver import RESPONSE, FskReceiver
from .waveform import SCRAMBLER_TAP, Waveform, waveform_of

__all__: list[str] = []

FASTEST_TRACKED = 38_400  # symbols a second; beyond it there are too few clocks for a program
_FEWEST_HALVED = 8  # samples a symbol
# The sync word and the preamble have only outer levels. Inversion flips each pair's first bit.
_FOUR_LEVEL_IL2P = Il2pLine(sync=bytes.fromhex("5D57DF7F"), preamble=0x77, inversion=0xAA)


class FskModem(Modem):
    """An `FskModulator` and an `FskReceiver`, for one design or a run-time choice of several.

    Those must share one symbol rate, or that and twice it. Above 38,400 baud the receiver is a
    `BasebandReceiver`, which has no equaliser.
    """

    summary = "G3RUH FSK, 4,800 to 307,200 baud"
    family: ClassVar[str] = "fsk"
    scrambler_tap = SCRAMBLER_TAP
    carries_il2p = True

    def __init__(self, *designs: Design) -> None:
        self._waveforms = waveforms = [waveform_of(design) for design in designs]
        rates = {waveform.symbol_rate for waveform in waveforms}
        self._slowest = min(rates)
        rate = sample_rate_for(max(rates))
        # Where it can, the receiver runs at twice the slowest rate and halves the samples for it.
        self._halves = rate / self._slowest >= _FEWEST_HALVED
        heard = self._slowest * (1 + self._halves)
        if not rates <= {self._slowest, heard} or (len(designs) > 1 and heard > FASTEST_TRACKED):
            raise ValueError(
                "One FSK modem cannot switch among these bauds; it can among g3ruh's 4800 and 9600 "
                "and c4fsk's 9600 and 19200"
            )
        self.modulator = FskModulator(waveforms, sample_rate=rate)
        self.receiver = (
            FskReceiver(sample_rate=rate, symbol_rate=heard)
            if heard <= FASTEST_TRACKED
            else BasebandReceiver(RESPONSE, sample_rate=rate, baud=self._slowest)
        )
        self.il2p = tuple(_FOUR_LEVEL_IL2P if w.four_levels else Il2pLine() for w in waveforms)
        bauds = [waveform.baud for waveform in waveforms]
        super().__init__(baud=min(bauds), rx_baud=max(bauds), sample_rate=rate, modes=len(designs))
        self.probes = {
            **self.receiver.probes,
            "bit": Probe(transfer(self.receiver.o), self.receiver.o.payload),
        }

    @classmethod
    def switching(cls, designs: Sequence[Design]) -> Modem:
        return FskModem(*designs)

    def _in_mode(self, test: Callable[[Waveform], bool]) -> Value:
        answers = Cat(Const(test(waveform), 1) for waveform in self._waveforms)
        return answers.bit_select(self.mode, 1) if self.modes > 1 else answers

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        modulator, receiver = self.modulator, self.receiver
        self._add_halves(m, modulator, receiver)
        join(m, receiver.o, self.line.rx)
        four_levels = self._in_mode(lambda waveform: waveform.four_levels)
        fast = self._in_mode(lambda waveform: waveform.symbol_rate > self._slowest)
        m.d.comb += [
            modulator.four_levels.eq(four_levels),
            modulator.double_speed.eq(fast),
            self.line.sending.eq(modulator.sending),
            self.line.confidence.eq(receiver.confidence),
            self.line.carrier.eq(receiver.carrier),
            self.line.mark_level.eq(receiver.amplitude),
            self.line.space_level.eq(receiver.amplitude),
        ]
        if isinstance(receiver, FskReceiver):
            m.d.comb += [
                receiver.four_levels.eq(four_levels),
                receiver.slow.eq(~fast & self._halves),
            ]
        return m


class C4fskModem(FskModem):
    summary = "the NinoTNC's four-level FSK, 9,600 or 19,200 bits a second"
    carries_il2p = False
    default_framing = "il2p-crc"

    def __init__(self, design: Design) -> None:
        # A link with no framing gives bits one at a time, and has no sync word to show polarity.
        if design.link and not design.framing:
            raise ValueError(
                f"The c4fsk modem carries only frames, and --link {design.link} has none; "
                "use --link serial or kiss, or --modem g3ruh"
            )
        super().__init__(design)
