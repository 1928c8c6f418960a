"""What every front end offers."""

from typing import ClassVar

from amaranth import Module, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..modems.base import Modem
from ..part import Members, Part
from ..ports import channels_of
from ..timing import derive_divisor

__all__ = ["RATE_TOLERANCE", "Frontend", "clocks_per_sample", "require_one_channel"]

#: How far a front end may stray from the modem's sample rate; tones and baud stray with it.
RATE_TOLERANCE = 9e-4


class Frontend(Part):
    """Samples to and from pins. A subclass is built from a `Design`, its modem and `clock_hz`.

    It sets the pace: at the modem's sample rate it offers a sample on `audio_in` and takes one from
    `audio_out`. Converters cannot wait, so a sample that is not taken in time is replaced.
    `overload` is high while the input is out of range, where the samples cannot show that.
    """

    #: Whether it hears only itself, so that the link must be full duplex and PTT stay off.
    loops: ClassVar[bool] = False

    def __init__(self, modem: Modem, *, pins: Members | None = None) -> None:
        super().__init__(
            {
                "audio_in": Out(stream.Signature(modem.audio_in.payload.shape())),
                "audio_out": In(stream.Signature(modem.audio_out.payload.shape())),
                "overload": Out(1),
            },
            pins,
        )

    def offer(self, m: Module, sample: Value, *, when: Value) -> None:
        """Put `sample` on `audio_in` in each clock of `when`."""
        with m.If(when):
            m.d.sync += [self.audio_in.payload.eq(sample), self.audio_in.valid.eq(1)]
        with m.Elif(self.audio_in.ready):
            m.d.sync += self.audio_in.valid.eq(0)

    def fetch(self, m: Module, *, when: Value) -> Signal:
        """Take a sample from `audio_out` in each clock of `when`; the result holds it."""
        sample = Signal(self.audio_out.payload.shape())
        m.d.comb += self.audio_out.ready.eq(when)
        with m.If(when & self.audio_out.valid):
            m.d.sync += sample.eq(self.audio_out.payload)
        return sample


def clocks_per_sample(modem: Modem, clock_hz: float) -> int:
    """ValueError if no whole number comes within `RATE_TOLERANCE`."""
    return derive_divisor(
        clock_hz, modem.sample_rate, tolerance=RATE_TOLERANCE, what="The modem's sample rate"
    )


def require_one_channel(design: Design, modem: Modem) -> None:
    if any(len(channels_of(port.payload)) > 1 for port in (modem.audio_in, modem.audio_out)):
        raise ValueError(
            f"The {design.modem} modem works on I and Q, and the {design.frontend} front end has "
            "one channel; use --frontend parallel"
        )
