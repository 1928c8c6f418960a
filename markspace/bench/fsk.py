"""The FSK datapath in its four NinoTNC modes: sensitivity, locking, carrier detect and spectrum."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sim.models.channels import RATE, Audio, at_level, filtered, white_noise
from sim.models.fsk import MODES, FskMode

from .decoders import gateware
from .ladder import Ladder
from .mode_line import Heard, ModeLine
from .packets import bursts
from .psk_line import occupied_band
from .report import Report
from .signal_plots import spectrum_and_eyes

__all__ = ["run"]

_BURST_BITS = 192
_DEVIATIONS = dict(zip(MODES, (1500, 3000, 2500, 5000), strict=True))  # Hz, of outer levels
_NOISE_SYMBOLS = 10_000  # for each of `Report.frames`


class FskLine(ModeLine):
    modes = MODES


def weak_level(mode: FskMode) -> float:
    """About the lowest Eb/N0, in dB, at which IL2P frames get through."""
    return {1: 4.5, 2: 8.5}[mode.bits]


def in_noise(
    rng: np.random.Generator, mode: FskMode, ebn0_db: float, *, bits: int
) -> tuple[NDArray[np.bool_], Heard]:
    """Which of so many random bits are wrong at this level, and how they were heard."""
    sent = rng.integers(2, size=bits)
    audio = white_noise(rng, mode.modulate([*mode.opening(200), *sent]), ebn0_db, baud=mode.baud)
    heard = FskLine(mode).hear(at_level(audio)).of(sent)
    return heard.bits != sent, heard


def loss(rng: np.random.Generator, mode: FskMode, *, bits: int) -> float:
    """In dB at the `weak_level`, against an ideal receiver of pulses that do not overlap."""
    share, scale = (1, 1) if mode.bits == 1 else (0.75, 0.4)
    wrong = in_noise(rng, mode, weak_level(mode), bits=bits)[0].mean()
    return float(weak_level(mode) - 10 * np.log10(special.erfcinv(2 * wrong / share) ** 2 / scale))


def locked_share(
    rng: np.random.Generator,
    mode: FskMode,
    *,
    count: int,
    lead: int = 16,
    rival_db: float | None = None,
    radio: Callable[[Audio], Audio] = lambda audio: audio,
) -> float:
    """The share of `count` transmissions with no wrong bit from the sync word on.

    Each has `lead` symbols of preamble, a clock 0.1 % off and an offset of up to a tenth of its
    outer level, at 8 dB above the `weak_level`. Before each comes noise, or with no gap a rival
    that is `rival_db` stronger. All pass through `radio`.
    """
    opening, period = mode.opening(lead), RATE // mode.symbol_rate

    def burst(bits: list[int]) -> Audio:
        wave = mode.modulate(bits + opening[: 8 * mode.bits], clock=1 + rng.choice([-1e-3, 1e-3]))
        return wave[: len(wave) - rng.integers(period)]

    sent = [opening + bits for bits in rng.integers(2, size=(count, _BURST_BITS)).tolist()]
    wanted, rivals = [], []
    for bits in sent:
        rival = burst(mode.opening(48) + rng.integers(2, size=_BURST_BITS).tolist())
        wave = burst(bits) + rng.uniform(-0.1, 0.1)
        wanted += [0 * rival, wave]
        rivals += [rival, 0 * wave]
    audio = white_noise(rng, np.concatenate(wanted), weak_level(mode) + 8, baud=mode.baud)
    if rival_db is not None:
        audio += 10 ** (rival_db / 20) * np.concatenate(rivals)
    heard = bytes(FskLine(mode).hear(at_level(radio(audio))).bits.tolist())
    return sum(bytes(bits[lead * mode.bits :]) in heard for bits in sent) / count


def carrier_delays(
    rng: np.random.Generator, mode: FskMode, ebn0_db: float, *, lead: int | None = 48
) -> tuple[float, float]:
    """Symbols for carrier detect to come on, and to go off. A `lead` of None sends only data."""
    quiet, bits = 300, rng.integers(2, size=1500 * mode.bits).tolist()
    sent = bits if lead is None else mode.opening(lead) + bits
    wave = np.pad(mode.modulate(sent), quiet * RATE // mode.symbol_rate)
    heard = FskLine(mode).hear(at_level(white_noise(rng, wave, ebn0_db, baud=mode.baud)))
    on = np.flatnonzero(np.r_[heard.carrier, not heard.carrier.any()]) / mode.bits - quiet
    return on[0], on[-1] - len(sent) / mode.bits


def frame_ladder(mode: FskMode, levels: Sequence[int], *, frames: int, seed: int) -> Ladder:
    """IL2P frames in white noise."""

    def channel(rng: np.random.Generator, sent: list[bytes], level: float) -> Audio:
        return white_noise(rng, bursts(rng, map(mode.packet, sent)), level, baud=mode.baud)

    return Ladder(channel, levels, frames=frames, seed=seed)


def _on_the_air(mode: FskMode, sent: NDArray[np.int64]) -> float:
    """The width, in Hz, that holds 99 % of an FM transmitter's power."""
    outer = np.percentile(abs(sent), 99) if mode.bits == 2 else 0.45 * 2**15
    hertz = RATE / 4 + _DEVIATIONS[mode] * sent / outer
    low, high = occupied_band(np.cos(2 * np.pi * np.cumsum(hertz) / RATE))
    return high - low


def _rows(
    rng: np.random.Generator, mode: FskMode, count: int, seed: int
) -> Iterator[tuple[str, object]]:
    lowest = round(weak_level(mode)) - 3
    ladder = frame_ladder(mode, range(lowest, lowest + 6), frames=count, seed=seed)
    options = ("--modem", mode.modem, "--baud", mode.baud, "--framing", "il2p-crc")
    yield "Eb/N0 for half of the IL2P frames (dB)", ladder.climb(gateware(*options))
    yield "Loss against an ideal receiver (dB)", loss(rng, mode, bits=5000 * count)

    def narrow(audio: Audio) -> Audio:
        return filtered(audio, "lowpass", 2, 0.47 * mode.symbol_rate)

    def coupled(audio: Audio) -> Audio:
        return filtered(audio, "highpass", 1, 20)

    for name, share in {
        "16 symbols of preamble, after noise": locked_share(rng, mode, count=5 * count),
        "16, straight after a station 30 dB stronger": locked_share(
            rng, mode, count=5 * count, rival_db=30
        ),
        "48, straight after a station 10 dB stronger": locked_share(
            rng, mode, count=5 * count, lead=48, rival_db=10
        ),
        "96, through a radio 3 dB down at 0.47 of the symbol rate": locked_share(
            rng, mode, count=5 * count, lead=96, radio=narrow
        ),
        "96, through a radio coupled at 20 Hz": locked_share(
            rng, mode, count=5 * count, lead=96, radio=coupled
        ),
    }.items():
        yield f"No wrong bit with {name} (%)", round(100 * share)

    for name, lead in {"": 48, ", with no preamble": None}.items():
        delays = [carrier_delays(rng, mode, weak_level(mode) + 8, lead=lead) for _ in range(count)]
        on, off = np.median(delays, axis=0)
        yield f"Symbols for carrier detect to come on and go off{name}", f"{on:.0f}, {off:.0f}"
    noise = rng.normal(0, 3000, count * _NOISE_SYMBOLS * RATE // mode.symbol_rate)
    on = FskLine(mode).hear(noise).carrier.sum() // mode.bits
    yield f"Symbols with carrier in {count * _NOISE_SYMBOLS:,} of noise", on

    sent = FskLine(mode).send(rng.integers(2, size=8000 * mode.bits))
    yield "Audio that holds 99 % of the power (kHz)", occupied_band(sent, 0.98)[1] / 1000
    yield "Radio signal that does, at the usual deviation (kHz)", _on_the_air(mode, sent) / 1000


def run(report: Report) -> None:
    """GFSK and C4FSK: frames in noise, loss against theory, lock, carrier detect and bandwidth."""
    rng = np.random.default_rng(report.seed)
    columns = [dict(_rows(rng, mode, report.frames, report.seed)) for mode in MODES]
    body = ([name, *(column[name] for column in columns)] for name in columns[0])
    report.table("The FSK datapath", ["", *map(str, MODES)], body)

    mode = MODES[-1]
    wave = FskLine(mode).send(rng.integers(2, size=20_000)) / 2**15
    figure = spectrum_and_eyes(wave, {"Eye": wave}, rate=RATE, baud=mode.symbol_rate)
    figure.axes[1].set_xlabel("Symbols")
    report.figure("c4fsk-signal", figure)
