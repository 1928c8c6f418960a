"""The G3RUH modem beside its peers and theory."""

from collections.abc import Iterator

import numpy as np

from gateware.design import Design
from gateware.ports import FULL_SCALE
from sim.board.line import Line, data_errors, ideal_error_rate, scramble
from sim.models import g3ruh
from sim.models.channels import RATE, Audio, at_level, filtered, fm_link, white_noise

from .decoders import dire_wolf, gateware, multimon
from .ladder import Channel, Ladder
from .packets import bursts, line_levels
from .report import Report
from .signal_plots import spectrum_and_eyes

__all__ = ["CHANNELS", "run"]

_BAUD = 9600


def _bursts(rng: np.random.Generator, frames: list[bytes]) -> Audio:
    lines = (scramble(line_levels(frame, lead=48), tap=g3ruh.TAP) for frame in frames)
    return bursts(rng, map(g3ruh.modulate, lines))


def _through(kind: str, order: int, corner: float) -> tuple[Channel, range]:
    def channel(rng: np.random.Generator, frames: list[bytes], level: float) -> Audio:
        heard = fm_link(rng, _bursts(rng, frames), level, width=15_000)
        return filtered(heard, kind, order, corner)

    return channel, range(5, 14)


#: `CHANNELS`' FM, with what a radio's audio stages may do to it.
_RADIOS = {
    "FM, rolled off at 3.5 kHz": _through("lowpass", 4, 3500),
    "FM, coupled at 100 Hz": _through("highpass", 1, 100),
}

#: Each channel, and the levels to try on it.
CHANNELS: dict[str, tuple[Channel, range]] = {
    "white (Eb/N0)": (
        lambda rng, frames, level: white_noise(rng, _bursts(rng, frames), level, baud=_BAUD),
        range(5, 14),
    ),
    "FM (carrier to noise in 15 kHz)": (
        lambda rng, frames, level: fm_link(rng, _bursts(rng, frames), level, width=15_000),
        range(4, 13),
    ),
}


def run(report: Report) -> None:
    """G3RUH frames against level, beside Dire Wolf; error curve, spectrum and eye."""
    decoders = {
        "--modem g3ruh": gateware("--modem", "g3ruh"),
        **dire_wolf("-B", _BAUD, "-P", "+"),
        **multimon("FSK9600"),
    }

    def rows() -> Iterator[list[object]]:
        for name, (channel, levels) in (CHANNELS | _RADIOS).items():
            ladder = Ladder(channel, levels, frames=3 * report.frames, seed=report.seed)
            yield [name, *map(ladder.climb, decoders.values())]

    report.table(
        f"Level in dB for half of the frames ({3 * report.frames} a level)",
        ["Channel", *decoders],
        rows(),
    )

    rng, line = np.random.default_rng(report.seed), Line(Design(modem="g3ruh"))
    sent = rng.integers(2, size=10_000 * report.frames)
    wave, levels = line.send(sent)[:, 0] / FULL_SCALE, np.arange(4, 11)
    heard = (line.hear(at_level(white_noise(rng, wave, db, baud=_BAUD))) for db in levels.tolist())
    measured = [data_errors(sent[200:], each.levels).mean() or np.nan for each in heard]
    theory = ideal_error_rate(levels)
    report.plot(
        "g3ruh-errors",
        {"9600 baud in white noise": {"Gateware": (levels, measured), "Theory": (levels, theory)}},
        x_labels=["Eb/N0 (dB)"],
        y_label="Errors a data bit",
        y_scale="log",
    )
    report.figure("g3ruh-signal", spectrum_and_eyes(wave, {"Eye": wave}, rate=RATE, baud=_BAUD))
