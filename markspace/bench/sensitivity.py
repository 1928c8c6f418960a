"""The Bell 202 receivers beside their peers, in white noise and behind FM radios."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from sim.models.channels import (
    RATE,
    Audio,
    deemphasis,
    fm_link,
    preemphasis,
    voice_band,
    white_noise,
)

from .decoders import Decoder, dire_wolf, gateware, multimon, run_program
from .ladder import Channel, Curve, Ladder
from .packets import bursts, fsk, line_levels
from .report import Report

__all__ = ["CHANNELS", "run", "white"]

_Filter = Callable[[Audio], Audio]


def _flat(audio: Audio) -> Audio:
    return audio


def _microphone(audio: Audio) -> Audio:
    return 0.8 * preemphasis(audio)  # so that the high tone keeps the deviation


def _speaker(audio: Audio) -> Audio:
    return voice_band(deemphasis(audio))


def white(before: _Filter = _flat, *, lead: int = 24, **waveform: float) -> Channel:
    """Bursts of this `waveform`, through `before`, in white noise. The level is Eb/N0."""

    def channel(rng: np.random.Generator, frames: list[bytes], level: float) -> Audio:
        waves = (fsk(line_levels(frame, lead=lead), **waveform) for frame in frames)
        return white_noise(rng, before(bursts(rng, waves)), level, baud=waveform.get("baud", 1200))

    return channel


def _fm(before: _Filter = _flat, after: _Filter = _flat) -> Channel:
    def channel(rng: np.random.Generator, frames: list[bytes], level: float) -> Audio:
        waves = (fsk(line_levels(frame)) for frame in frames)
        return after(fm_link(rng, before(bursts(rng, waves)), level))

    return channel


_SMALL_MODEMS = ("delay", "trento")
_PLOTTED = {"white": "White noise", "fm-speaker": "FM radios, microphone to speaker"}
_EBN0, _WIDE_EBN0, _CNR = range(5, 13), range(5, 15), range(3, 11)

#: Each channel, and the levels to try on it.
CHANNELS: dict[str, tuple[Channel, range]] = {
    "white": (white(), _WIDE_EBN0),
    "white-deemph": (white(deemphasis), _WIDE_EBN0),
    "white-preemph": (white(preemphasis), _WIDE_EBN0),
    "white-clock+1%": (white(baud=1212, mark=1212, space=2222), _EBN0),
    "white-v23": (white(mark=1300, space=2100), range(4, 13)),
    "white-4flags": (white(lead=4), _EBN0),
    "fm-flat": (_fm(), _CNR),
    "fm-speaker": (_fm(_microphone, _speaker), _CNR),
    "fm-flat-to-speaker": (_fm(after=_speaker), _CNR),
    "fm-mic-to-flat": (_fm(_microphone), _CNR),
}


def _gen_packets(decoders: dict[str, Decoder]) -> list[object]:
    """How many frames each decoder gets from Dire Wolf's own test, of 100 in rising noise."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "packets.wav")
        run_program("gen_packets", "-n", 100, "-r", RATE, "-o", path)
        samples = soundfile.read(path, dtype="int16")[0]
    return [len(set(decode(samples))) for decode in decoders.values()]


def run(report: Report) -> None:
    """Bell 202 frames against signal level, beside Dire Wolf and multimon-ng."""
    best = {"--modem bell202": gateware(), **dire_wolf("-P", "E+")}
    rest = multimon() | {f"--modem {name}": gateware("--modem", name) for name in _SMALL_MODEMS}
    curves: dict[str, dict[str, Curve]] = {}

    def rows() -> Iterator[list[object]]:
        for name, (channel, levels) in CHANNELS.items():
            ladder = Ladder(channel, levels, frames=report.frames, seed=report.seed)
            decoders = best | rest if name in _PLOTTED else best
            curves[name] = {label: ladder.climb(decode) for label, decode in decoders.items()}
            yield [name, *(curves[name][label] for label in best)]
        if shutil.which("gen_packets"):
            yield ["`gen_packets -n 100`, frames", *_gen_packets(best)]

    report.table(
        f"Level in dB for half of the frames ({report.frames} a level, seed {report.seed})",
        ["Channel", *best],
        rows(),
    )
    report.table(
        "The same for other receivers",
        ["Channel", *rest],
        ([name, *(curves[name][label] for label in rest)] for name in _PLOTTED),
    )
    report.plot(
        "sensitivity",
        {
            title: {label: curve.points for label, curve in curves[name].items()}
            for name, title in _PLOTTED.items()
        },
        x_labels=["Eb/N0 (dB)", "Carrier to noise in 12 kHz (dB)"],
    )
