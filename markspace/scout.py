"""Choosing which receivers `--mode auto` runs, since all of them at once would be slow."""

import contextlib
from collections.abc import Sequence

import numpy as np

from gateware.modes import MODES, Mode
from sim.audio import AudioError, AudioReader
from sim.audio.conditioning import Block

from .spectrum import possible_modes, signs_of_modes

__all__: list[str] = []

_LOOK = 1.0  # seconds
_LINGER = 120  # seconds for which a sign keeps a receiver running on a pipe
_COMMONEST = MODES["afsk1200"]  # which also shows its symbol rate the least


class Scout:
    """Looks at these `channels` of `reader`: at all of a file at once, and at a pipe as it comes.

    `wanted` and `possible` hold a channel and a waveform's first mode. One is wanted where its
    symbol rate shows, and possible where its band is not empty.
    """

    def __init__(self, reader: AudioReader, channels: Sequence[int]) -> None:
        self._rate, self._channels, self._is_file = reader.rate, channels, reader.seekable
        self._unseen: list[Block] = []
        self._now = 0.0
        self._last_signs: dict[tuple[int, Mode], float] = {}
        self.possible: set[tuple[int, Mode]] = set()
        if self._is_file:
            with contextlib.suppress(AudioError):  # reported when it is decoded
                for block in reader.blocks():
                    self._gather(block)
            self._look()

    def add(self, block: Block | None) -> None:
        """The block that is being decoded, or None at the end."""
        if block is None:
            self._look()
        elif not self._is_file:
            self._gather(block)

    def note(self, channel: int, mode: Mode) -> None:
        """A sign that `mode` is in use, such as a frame."""
        self._last_signs[channel, mode] = self._now

    @property
    def wanted(self) -> set[tuple[int, Mode]]:
        since = 0 if self._is_file else self._now - _LINGER
        return {key for key, time in self._last_signs.items() if time >= since}

    def _gather(self, block: Block) -> None:
        self._unseen.append(block)
        if sum(map(len, self._unseen)) >= _LOOK * self._rate:
            self._look()

    def _look(self) -> None:
        if not self._unseen:
            return
        audio, self._unseen = np.concatenate(self._unseen), []
        self._now += len(audio) / self._rate
        for channel in self._channels:
            possible = possible_modes(audio[:, channel - 1], self._rate)
            self.possible |= {(channel, mode) for mode in possible}
            signs = signs_of_modes(audio[:, channel - 1], self._rate) if possible else {}
            for mode in {*signs} | ({_COMMONEST} & {*possible}):
                self.note(channel, mode)
