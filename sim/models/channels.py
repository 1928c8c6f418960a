"""What happens to audio between two modems: noise, FM radios, filters and hum.

Audio is an array of floats at `rate` samples a second, in which a tone has a peak near 1.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from ..audio.conditioning import to_samples

__all__ = [
    "RATE",
    "Audio",
    "at_level",
    "deemphasis",
    "fm_link",
    "hum",
    "preemphasis",
    "voice_band",
    "white_noise",
]

RATE = 48_000
Audio = NDArray[np.float64]

_SILENCE = 1e-6
_EMPHASIS_CORNER = 300
_EMPHASIS_GAIN = np.hypot(1, 1700 / _EMPHASIS_CORNER)  # so that the middle of the band is unchanged


def white_noise(
    rng: np.random.Generator,
    audio: Audio,
    ebn0_db: float,
    *,
    baud: float = 1200,
    rate: float = RATE,
) -> Audio:
    """Add Gaussian noise for this Eb/N0. Silence does not count towards the signal's power."""
    bit_energy = np.mean(audio[abs(audio) > _SILENCE] ** 2) / baud
    density = bit_energy / 10 ** (ebn0_db / 10)
    return audio + rng.normal(0, np.sqrt(density * rate / 2), len(audio))


def fm_link(
    rng: np.random.Generator,
    audio: Audio,
    cnr_db: float,
    *,
    deviation: float = 3000,
    width: float = 12_000,
    path: NDArray[np.complex128] | float = 1,
    rate: float = RATE,
) -> Audio:
    """An FM transmitter, a noisy IF filter `width` Hz wide, and a discriminator.

    The carrier is off where `audio` is silent, and there is no squelch, so the gaps are loud.
    `path` is the gain between the radios, such as `rayleigh` gives.
    """
    keyed = signal.fftconvolve(abs(audio) > _SILENCE, np.ones(49), "same") > 0.5
    carrier = path * keyed * np.exp(2j * np.pi * deviation * np.cumsum(audio) / rate)
    spread = np.sqrt(10 ** (-cnr_db / 10) * rate / width / 2)
    noise = rng.normal(0, spread, len(audio)) + 1j * rng.normal(0, spread, len(audio))
    heard = signal.oaconvolve(carrier + noise, signal.firwin(65, width / 2, fs=rate), "same")
    return np.r_[0, np.angle(heard[1:] * heard[:-1].conj())] * rate / (2 * np.pi * deviation)


def rayleigh(
    rng: np.random.Generator, length: int, *, doppler: float = 10, rate: float = RATE
) -> NDArray[np.complex128]:
    """The fading path of a moving station: 16 rays of unit power in all, within `doppler` Hz."""
    times, path = np.arange(length) / rate, np.zeros(length, np.complex128)
    for bearing, start in rng.random((16, 2)):
        path += np.exp(2j * np.pi * (doppler * np.cos(np.pi * bearing) * times + start))
    return path / 4


def mistuned(audio: Audio, hertz: float, *, rate: float = RATE) -> Audio:
    """Every frequency moved up by `hertz`, as by an SSB receiver. Silence stays silent."""
    turn = np.exp(2j * np.pi * hertz * np.arange(len(audio)) / rate)
    return (signal.hilbert(audio) * turn).real * (abs(audio) > _SILENCE)


def clicks(
    rng: np.random.Generator, length: int, *, per_second: float, height: float, rate: float = RATE
) -> Audio:
    """Ignition or lightning: impulses at random, which leave a radio's filter `height` high."""
    impulses = (rng.random(length) < per_second / rate) * rng.choice([-1.0, 1.0], length)
    response = voice_band(signal.unit_impulse(round(rate / 100)), rate=rate)
    return voice_band(impulses, rate=rate) * height / abs(response).max()


def deemphasis(audio: Audio, *, rate: float = RATE) -> Audio:
    """A radio's speaker output: down 6 dB an octave."""
    return signal.lfilter(*signal.butter(1, _EMPHASIS_CORNER, fs=rate), audio) * _EMPHASIS_GAIN


def preemphasis(audio: Audio, *, rate: float = RATE) -> Audio:
    """A radio's microphone input: up 6 dB an octave, as far as 8 kHz."""
    zero, pole = ([1 / (2 * np.pi * corner), 1] for corner in (_EMPHASIS_CORNER, 8000))
    return signal.lfilter(*signal.bilinear(zero, pole, rate), audio) / _EMPHASIS_GAIN


def voice_band(audio: Audio, *, rate: float = RATE) -> Audio:
    """A radio's audio filter, 300 to 3000 Hz."""
    return signal.sosfilt(signal.butter(3, [300, 3000], "bandpass", fs=rate, output="sos"), audio)


def filtered(audio: Audio, kind: str, order: int, corner: float, *, rate: float = RATE) -> Audio:
    """Through a Butterworth `lowpass` or `highpass` filter, as in a radio's audio stages."""
    return signal.sosfilt(signal.butter(order, corner, kind, fs=rate, output="sos"), audio)


def hum(audio: Audio, amplitude: float, *, mains: float = 50, rate: float = RATE) -> Audio:
    """Add mains hum of this `amplitude`, with harmonics up to the fifth that fall as 1/n**2."""
    phase = 2 * np.pi * mains * np.arange(len(audio)) / rate
    return audio + amplitude * sum(np.sin(n * phase) / n**2 for n in range(1, 6))


def at_level(audio: Audio, peak_dbfs: float = -1.4) -> NDArray[np.int16]:
    """16-bit samples whose largest is at `peak_dbfs`. Above 0 they clip."""
    return to_samples(audio / abs(audio).max() * 10 ** (peak_dbfs / 20))
