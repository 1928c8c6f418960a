"""The PSK modems: sensitivity, locking, carrier detect and spectrum."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy import signal, special

from sim.models.channels import RATE, Audio, at_level, white_noise
from sim.models.psk import MODES, PskMode

from .decoders import gateware
from .ladder import Ladder
from .packets import bursts
from .psk_line import (
    PskLine,
    il2p_bits,
    in_noise,
    locked_share,
    occupied_band,
    rival_frames,
    tuning_limit,
)
from .report import Report

__all__ = ["run"]

_WEAK, _FAIR, _CLEAR = 5, 8, 13  # Eb/N0 in dB
_OFF_TUNE = 25  # Hz
_NOISE_SYMBOLS = 5000  # for each of `Report.frames`


def run(report: Report) -> None:
    """BPSK and QPSK: frames against level, tuning range, lock, carrier detect and bandwidth."""
    rng = np.random.default_rng(report.seed)

    def table(title: str, rows: Callable[[PskMode], Iterator[tuple[str, object]]]) -> None:
        columns = [dict(rows(mode)) for mode in MODES]
        body = ([name, *(column[name] for column in columns)] for name in columns[0])
        report.table(title, ["", *map(str, MODES)], body)

    table(
        f"Level in dB for half of the frames ({3 * report.frames} a level)",
        lambda mode: _frames(mode, 3 * report.frames, report.seed),
    )
    table("Whole frames", lambda mode: _after_a_rival(rng, mode, 2 * report.frames))
    table("Receiver", lambda mode: _receiver(rng, mode, report.frames))
    table("Carrier detect", lambda mode: _carrier(rng, mode, report.frames))
    sent = {mode: PskLine(mode).send(rng.integers(2, size=4000 * mode.bits)) for mode in MODES}
    table("Transmitter", lambda mode: _transmitter(sent[mode].astype(float)))
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    for mode in (mode for mode in MODES if mode.modem == "qpsk"):
        hertz, power = signal.welch(sent[mode] * 1.0, RATE, nperseg=2048, detrend=False)
        axes.plot(hertz, 10 * np.log10(power / power.max()), label=f"{mode.symbol_rate} symbols/s")
    axes.set(xlim=(0, 5000), ylim=(-70, 5), xlabel="Hz", ylabel="dB")
    axes.grid(alpha=0.3)
    axes.legend()
    report.figure("psk-spectrum", figure)


def _frames(mode: PskMode, count: int, seed: int) -> Iterator[tuple[str, object]]:
    def channel(rng: np.random.Generator, frames: list[bytes], level: float) -> Audio:
        waves = (mode.modulate(il2p_bits(frame), offset=_OFF_TUNE) for frame in frames)
        return white_noise(rng, bursts(rng, waves), level, baud=mode.baud)

    ladder = Ladder(channel, range(2, 8), frames=count, seed=seed)
    yield f"{_OFF_TUNE} Hz off tune", ladder.climb(gateware("--mode", mode))


def _after_a_rival(
    rng: np.random.Generator, mode: PskMode, count: int
) -> Iterator[tuple[str, object]]:
    frames, audio = rival_frames(rng, mode, _FAIR, count=count)
    heard = gateware("--mode", mode)(at_level(audio))
    name = f"Heard at {_FAIR} dB, each straight after or before one 30 dB stronger (%)"
    yield name, round(100 * np.mean([frame in heard for frame in frames[::2]]))
    yield "The stronger ones (%)", round(100 * np.mean([frame in heard for frame in frames[1::2]]))


def _receiver(rng: np.random.Generator, mode: PskMode, count: int) -> Iterator[tuple[str, object]]:
    for name, offset in {"in tune": 0, "at the tuning limit": tuning_limit(mode)}.items():
        wrong, _ = in_noise(rng, mode, _WEAK, bits=1500 * count, offset=offset)
        ideal_level = 20 * np.log10(special.erfcinv(wrong.mean()))
        yield f"Loss against an ideal receiver, {name} (dB)", _WEAK - ideal_level

    def clean(offset: float) -> bool:
        return not in_noise(rng, mode, _CLEAR, bits=400, offset=offset)[0].any()

    reach = next(hertz for hertz in range(5, 500, 5) if not (clean(hertz) and clean(-hertz)))
    yield "Furthest off tune with no error (Hz)", f"±{reach - 5}"
    for lead, rival, name in (
        (8, None, "noise"),
        (16, None, "noise"),
        (16, 30, "a station 30 dB stronger"),
        (16, 0, "a station as strong"),
    ):
        share = locked_share(rng, mode, _CLEAR, lead=lead, count=5 * count, rival_db=rival)
        yield f"No wrong bit with {lead} symbols of preamble, after {name} (%)", round(100 * share)


def _carrier(rng: np.random.Generator, mode: PskMode, count: int) -> Iterator[tuple[str, object]]:
    period, quiet, length = RATE / mode.symbol_rate, 100, 200
    for level in (_WEAK, 20):
        edges = []
        for _ in range(count):
            wave = mode.modulate(rng.integers(2, size=(length - 52) * mode.bits))
            margin = round((quiet - 4) * period)  # the wave has 4 symbols of tail at each end
            audio = white_noise(rng, np.pad(wave, margin), level, baud=mode.baud)
            carrier = PskLine(mode).hear(at_level(audio)).carrier
            edges.append(np.flatnonzero(np.r_[carrier, not carrier.any()])[[0, -1]] / mode.bits)
        on, off = np.median(edges, axis=0) - (quiet, quiet + length)
        yield f"Symbols to come on and to go off, at {level} dB", f"{on:.0f}, {off:.0f}"
    line, on = PskLine(mode), 0
    for _ in range(count):
        on += line.hear(rng.normal(0, 3000, round(_NOISE_SYMBOLS * period))).carrier.sum()
    yield f"Symbols with carrier in {count * _NOISE_SYMBOLS:,} of noise", on // mode.bits


def _transmitter(audio: Audio) -> Iterator[tuple[str, object]]:
    low, high = occupied_band(audio)
    yield "Band that holds 99 % of the power (Hz)", f"{low:.0f} to {high:.0f}"
    yield "Its width (Hz)", round(high - low)
    envelope = abs(signal.hilbert(audio))
    yield (
        "Peak envelope power over mean (dB)",
        10 * np.log10(envelope.max() ** 2 / (envelope**2).mean()),
    )
