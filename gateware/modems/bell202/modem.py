"""`--modem bell202`."""

from amaranth import Module
from amaranth.build import Platform

from ...design import Design
from ..afsk import AfskModem, keyings
from ..start_stop.receiver import StartStopReceiver
from ..start_stop.settings import start_stop_settings
from ..start_stop.tone_reader import ToneReader
from .receiver import Bell202Receiver
from .waveform import Waveform

__all__ = ["Bell202Modem"]

_SAMPLE_RATE = 48_000


class Bell202Modem(AfskModem):
    """`AfskModulator` and `Bell202Receiver` at 48 kHz.

    Under `--link async` a `StartStopReceiver` takes that one's place, on the same correlators.
    """

    summary = "Bell 202, with the weak-signal receiver"

    def __init__(self, design: Design) -> None:
        sent, heard = keyings(design)
        self.start_stop = design.start_stop
        if self.start_stop:
            self.receiver = StartStopReceiver(
                ToneReader(Waveform(sample_rate=_SAMPLE_RATE, **heard._asdict())),
                start_stop_settings(design, baud=sent.baud),
                twist=True,
            )
            self.weakest_level = self.receiver.weakest_level
        else:
            self.receiver = Bell202Receiver(sample_rate=_SAMPLE_RATE, **heard._asdict())
        super().__init__(design, sample_rate=_SAMPLE_RATE, lanes=self.receiver.lanes)
        self.modulator = self.make_modulator()
        self.probes = self.receiver.probes

    def spare_block_ram(self) -> None:
        assert isinstance(self.receiver, Bell202Receiver)
        self.receiver.lock.in_logic = True  # two of them, for about 450 cells

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self.join_halves(m, self.modulator, self.receiver)
        return m
