"""The PSK modem alone, with all five modes in it, and measurements of its bits."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from sim.models.channels import RATE, Audio, at_level, white_noise
from sim.models.coded import bits_of, il2p
from sim.models.psk import MODES, PskMode

from .mode_line import Heard, ModeLine
from .packets import random_frames

__all__: list[str] = []

_BURST_BITS = 192


class PskLine(ModeLine):
    modes = tuple(MODES)


def il2p_bits(frame: bytes) -> list[int]:
    """A UI frame as a NinoTNC sends it, from the sync word to the CRC."""
    return bits_of(bytes.fromhex("F15E48") + il2p(frame, translate=True), top_first=True)


def in_noise(
    rng: np.random.Generator, mode: PskMode, ebn0_db: float, *, bits: int, offset: float = 0
) -> tuple[NDArray[np.bool_], Heard]:
    """Which of so many random bits are wrong at this level, and how they were heard."""
    sent = rng.integers(2, size=bits)
    audio = white_noise(rng, mode.modulate(sent, offset=offset), ebn0_db, baud=mode.baud)
    heard = PskLine(mode).hear(at_level(audio)).of(sent)
    return heard.bits != sent, heard


def locked_share(
    rng: np.random.Generator,
    mode: PskMode,
    ebn0_db: float,
    *,
    lead: int,
    count: int,
    rival_db: float | None = None,
) -> float:
    """The share of `count` short transmissions, with `lead` reversals, that have no wrong bit.

    Each is as far off tune as the mode allows, with a clock 0.1 % off, either way. Before each
    comes noise, or with no gap a rival that is `rival_db` stronger and has a tuning of its own.
    """
    limit, period = tuning_limit(mode), RATE // mode.symbol_rate

    sent = rng.integers(2, size=(count, _BURST_BITS))
    wanted, rivals = [], []
    for bits in sent:
        rival = _burst(
            rng, mode, rng.integers(2, size=64 * mode.bits), lead, rng.uniform(-limit, limit)
        )
        rival = rival[rng.integers(period) :]
        wave = _burst(rng, mode, bits, lead, rng.choice([-limit, limit]))
        wanted += [0 * rival, wave]
        rivals += [rival, 0 * wave]
    audio = white_noise(rng, np.concatenate(wanted), ebn0_db, baud=mode.baud)
    if rival_db is not None:
        audio += 10 ** (rival_db / 20) * np.concatenate(rivals)
    heard = PskLine(mode).hear(at_level(audio)).bits.astype(np.uint8).tobytes()
    return sum(bits.astype(np.uint8).tobytes() in heard for bits in sent) / count


def rival_frames(
    rng: np.random.Generator, mode: PskMode, ebn0_db: float, *, count: int
) -> tuple[list[bytes], Audio]:
    """`count` frames at this level, each followed by one 30 dB stronger, with no gaps.

    Each has 16 symbols of preamble, and is as far off tune and off time as `locked_share`'s.
    """
    frames, limit = random_frames(rng, 2 * count, 32), tuning_limit(mode)
    waves = [_burst(rng, mode, il2p_bits(each), 16, rng.choice([-limit, limit])) for each in frames]
    weak, strong = (
        np.concatenate([wave * (n % 2 == turn) for n, wave in enumerate(waves)]) for turn in (0, 1)
    )
    return frames, white_noise(rng, weak, ebn0_db, baud=mode.baud) + 10 ** (30 / 20) * strong


def _burst(
    rng: np.random.Generator, mode: PskMode, bits: ArrayLike, lead: int, offset: float
) -> Audio:
    period = RATE // mode.symbol_rate
    wave = mode.modulate(bits, lead=lead, offset=offset)[2 * period : -2 * period]
    return np.asarray(signal.resample_poly(wave, 1000 + rng.choice([-1, 1]), 1000))


def tuning_limit(mode: PskMode) -> int:
    """The tuning error in Hz, either way, that the manual promises."""
    return 30 if mode.baud == 600 else 50


def occupied_band(samples: ArrayLike, share: float = 0.99) -> tuple[float, float]:
    """The frequencies between which `share` of the power lies, with as much below as above."""
    hertz, power = signal.periodogram(np.asarray(samples, float), RATE, ("tukey", 0.1))
    low, high = np.interp([(1 - share) / 2, (1 + share) / 2], power.cumsum() / power.sum(), hertz)
    return float(low), float(high)
