"""Frames from audio, through the gateware's receiver on each channel and for each mode."""

import os
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from gateware.design import Design
from gateware.framing import FRAMINGS
from gateware.modes import MODES, Mode
from sim.audio import AudioError
from sim.audio.conditioning import Block, Conditioner, Survey, check_channels
from sim.board.core import CoreSimulation
from sim.board.heard import HeardFrame

from .spectrum import possible_modes

__all__: list[str] = []

_LOOK = 0.25  # seconds of audio in each spectrum
_LOOK_BACK = 2.0  # seconds that a receiver is given from before the spectrum called for it
_SKEW = 0.05  # seconds by which two radios' copies of a frame may differ
_REMEMBERED = 256  # frames


@dataclass
class Heard:
    """A frame, from `start` to `end` in seconds of `channel`, which was amplified by `gain`."""

    frame: HeardFrame
    start: float
    end: float
    channel: int
    mode: Mode | None
    gain: float
    receivers: set["_Receiver"] = field(default_factory=set)


def mode_of(design: Design, framing: str) -> Mode | None:
    """The mode that `design` hears; where `framing` has none of its own, the waveform's first."""
    tones = (design.rx_mark or design.mark or 1200, design.rx_space or design.space or 2200)
    waveform = design.modem, design.rx_baud or design.baud, None if tones == (1200, 2200) else tones
    alike = [mode for mode in MODES.values() if mode.waveform == waveform]
    return next((mode for mode in alike if mode.framing == framing), alike[0] if alike else None)


def conditioner_for(
    board: CoreSimulation, survey: Survey, *, channel: int | None, gain_db: float | None
) -> Conditioner:
    return Conditioner(
        survey,
        rate=board.sample_rate,
        channels=board.input_channels,
        weakest=board.core.modem.weakest_level,
        channel=channel,
        gain_db=gain_db,
    )


class _Receiver:
    """A core on one channel, from the second `since`."""

    def __init__(
        self, design: Design, survey: Survey, *, channel: int, gain_db: float | None, since: float
    ) -> None:
        self.board = board = CoreSimulation(design)
        self._channel, self._since = channel, since
        self._conditioner = conditioner_for(board, survey, channel=channel, gain_db=gain_db)
        self.backlog: list[Block] = []

    def hear(self, *, last: bool) -> list[Heard]:
        """What the `backlog` brings."""
        board, blocks, self.backlog = self.board, self.backlog, []
        for block in blocks:
            board.step(audio=self._conditioner.feed(block))
        if last:
            board.step(audio=self._conditioner.finish())
        board.drain()
        return [
            Heard(
                frame,
                start=self._since + frame.start / board.sample_rate,
                end=self._since + frame.end / board.sample_rate,
                channel=self._channel,
                mode=mode_of(board.design, frame.framing.label),
                gain=self._conditioner.gain,
                receivers={self},
            )
            for frame in (board.flush() if last else board.received()).frames
        ]


class Listener:
    """Hears a survey's audio with `design`, whose link must have frames; or `auto`, in any mode.

    Unless one `channel` is chosen, each that is neither flat nor a copy of another is heard. A
    frame that several receivers hear at once comes out once.
    With `auto`, a mode's receiver starts once a channel's spectrum has room for it.
    """

    def __init__(
        self,
        survey: Survey,
        design: Design,
        *,
        auto: bool = False,
        channel: int | None = None,
        gain_db: float | None = None,
    ) -> None:
        self._design, self._auto, self._gain_db = design, auto, gain_db
        self._survey, self._rate = survey, survey.reader.rate
        # I and Q take two channels, and are one signal.
        width = 1 if auto else CoreSimulation(design).input_channels
        check_channels(survey.reader, channel=channel, channels=width)
        self._channels = (
            [channel or 1] if channel or width > 1 else range(1, survey.reader.channels + 1)
        )
        self._receivers: dict[tuple[int, Mode | None], _Receiver] = {}
        self._recent: deque[Heard] = deque(maxlen=_REMEMBERED)
        self._past: deque[Block] = deque()
        self._past_from = self._samples = 0
        self._in_use: list[int] = []
        self._looked_at = 0

    def frames(self, blocks: Iterable[Block]) -> Iterator[Heard]:
        """Those in the survey's `blocks`, in order. An AudioError is raised after them."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            failure = None
            try:
                for block in blocks:
                    self._add(block)
                    yield from self._hear(pool, last=False)
            except AudioError as error:
                failure = error
            yield from self._hear(pool, last=True)
            if failure:
                raise failure

    def events(self) -> Counter[str]:
        """The framing's. Two receivers may count the same, so each is the highest of any."""
        highest: Counter[str] = Counter()
        for receiver in self._receivers.values():
            highest |= receiver.board.events
        return highest

    def _add(self, block: Block) -> None:
        self._past.append(block)
        self._samples += len(block)
        while self._samples - self._past_from - len(self._past[0]) > _LOOK_BACK * self._rate:
            self._past_from += len(self._past.popleft())
        for receiver in self._receivers.values():
            receiver.backlog.append(block)
        for channel in self._channels:
            if channel not in self._in_use and self._is_new(block[:, channel - 1], block):
                self._in_use.append(channel)

    def _is_new(self, samples: Block, block: Block) -> bool:
        copies = (np.array_equal(samples, block[:, other - 1]) for other in self._in_use)
        return len(self._channels) == 1 or (bool(np.ptp(samples)) and not any(copies))

    def _wanted(self, *, last: bool) -> Iterator[tuple[int, Mode | None]]:
        """The channels and modes that should have a receiver from now on."""
        unseen = self._samples - self._looked_at
        if not self._auto:
            yield from ((channel, None) for channel in self._in_use)
        elif unseen > (0 if last else _LOOK * self._rate):
            self._looked_at, audio = self._samples, np.concatenate(self._past)[-unseen:]
            for channel in self._in_use:
                modes = possible_modes(audio[:, channel - 1], self._rate)
                yield from ((channel, mode) for mode in modes)

    def _hear(self, pool: ThreadPoolExecutor, *, last: bool) -> Iterator[Heard]:
        for channel, mode in self._wanted(last=last):
            if (channel, mode) not in self._receivers:
                self._start(channel, mode)
        run = pool.map if len(self._receivers) > 1 else map
        batches = run(lambda receiver: receiver.hear(last=last), self._receivers.values())
        for heard in sorted((each for batch in batches for each in batch), key=lambda h: h.end):
            if first := next((old for old in self._recent if _is_copy(heard, old)), None):
                first.receivers |= heard.receivers
            else:
                self._recent.append(heard)
                yield heard

    def _start(self, channel: int, mode: Mode | None) -> None:
        design = self._design
        if mode:
            # Every coded framing hears all the others, and plain HDLC too.
            framing = "il2p-crc" if "il2p-crc" in FRAMINGS else "hdlc"
            design = replace(design, **{**mode.options, "framing": framing})
        since = self._past_from / self._rate
        receiver = _Receiver(
            design, self._survey, channel=channel, gain_db=self._gain_db, since=since
        )
        receiver.backlog += self._past
        self._receivers[channel, mode] = receiver


def _is_copy(heard: Heard, old: Heard) -> bool:
    """One receiver never gives a copy, so a frame that was sent twice arrives twice."""
    together = heard.start < old.end + _SKEW and old.start < heard.end + _SKEW
    return together and heard.frame == old.frame and not heard.receivers & old.receivers
