"""Frames from audio, through the gateware's receiver on each channel and for each mode."""

import itertools
import logging
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Set
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from gateware.design import Design
from gateware.modes import MODES, Mode
from sim.audio import AudioError
from sim.audio.conditioning import Block, Conditioner, Survey, check_channels
from sim.board.core import CoreSimulation
from sim.board.heard import HeardFrame

from .scout import Scout

__all__: list[str] = []

_log = logging.getLogger(__name__)

_Choice = tuple[int, Mode | None]  # a channel, and a mode if the design is not the user's own

_LOOK_BACK = 10  # seconds that a receiver is given from before the scout called for it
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
    alike = (mode for mode in MODES.values() if mode.waveform == waveform)
    return next((mode.in_framing(framing) for mode in alike), None)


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
    frame that several receivers hear at once comes out once. `events` counts the framing's, as
    the most that any one receiver did.

    With `auto`, a `Scout` chooses the receivers. If they hear nothing, those that it only thought
    possible are tried too: on all of a file, or on the end of a pipe.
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
        self._design, self._gain_db, self._survey = design, gain_db, survey
        self._reader = reader = survey.reader
        # I and Q take two channels, and are one signal.
        width = 1 if auto else CoreSimulation(design).input_channels
        check_channels(reader, channel=channel, channels=width)
        self._channels = [channel or 1] if channel or width > 1 else range(1, reader.channels + 1)
        self._scout = Scout(reader, self._channels) if auto else None
        self._in_use: list[int] = []
        self._receivers: dict[_Choice, _Receiver] = {}
        self._recent: deque[Heard] = deque(maxlen=_REMEMBERED)
        self._past: deque[Block] = deque()
        self._past_from = self._samples = 0
        self.events: Counter[str] = Counter()

    def frames(self, blocks: Callable[[], Iterable[Block]]) -> Iterator[Heard]:
        """Those in the survey's `blocks`, in order. An AudioError is raised after them."""
        scout = self._scout
        if not scout:
            yield from self._pass(blocks(), lambda: {(each, None) for each in self._channels})
            return
        failure = None
        try:
            yield from self._pass(blocks(), lambda: scout.wanted)
        except AudioError as error:
            failure = error
        if not self._recent and (rest := scout.possible - scout.wanted):
            _log.info("No frames yet; trying the modes that show no sign, which is slow")
            self._receivers = {}
            if self._reader.seekable:
                self._past, self._past_from, self._samples = deque(), 0, 0
            yield from self._pass(blocks() if self._reader.seekable else (), lambda: rest)
        if failure:
            raise failure

    def _pass(self, blocks: Iterable[Block], wanted: Callable[[], Set[_Choice]]) -> Iterator[Heard]:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            failure = None
            try:
                for block in blocks:
                    self._add(block)
                    yield from self._hear(wanted(), pool, last=False)
            except AudioError as error:
                failure = error
            if self._scout:
                self._scout.add(None)
            yield from self._hear(wanted(), pool, last=True)
            if failure:
                raise failure

    def _add(self, block: Block) -> None:
        self._past.append(block)
        self._samples += len(block)
        look_back = (_LOOK_BACK if self._scout else 0) * self._reader.rate
        while self._samples - self._past_from - len(self._past[0]) > look_back:
            self._past_from += len(self._past.popleft())
        for receiver in self._receivers.values():
            receiver.backlog.append(block)
        for channel in self._channels:
            if channel not in self._in_use and self._is_new(block[:, channel - 1], block):
                self._in_use.append(channel)
        if self._scout:
            self._scout.add(block)

    def _is_new(self, samples: Block, block: Block) -> bool:
        copies = (np.array_equal(samples, block[:, other - 1]) for other in self._in_use)
        return len(self._channels) == 1 or (bool(np.ptp(samples)) and not any(copies))

    def _hear(self, wanted: Set[_Choice], pool: Executor, *, last: bool) -> Iterator[Heard]:
        self._receivers = {
            choice: self._receivers.get(choice) or self._start(*choice)
            for choice in sorted(wanted)
            if choice[0] in self._in_use
        }
        run = pool.map if len(self._receivers) > 1 else map
        batches = list(run(lambda receiver: receiver.hear(last=last), self._receivers.values()))
        for ((channel, mode), receiver), batch in zip(
            self._receivers.items(), batches, strict=True
        ):
            self.events |= receiver.board.events
            if batch and mode and self._scout:
                self._scout.note(channel, mode)
        for heard in sorted(itertools.chain(*batches), key=lambda heard: heard.end):
            if first := next((old for old in self._recent if _is_copy(heard, old)), None):
                first.receivers |= heard.receivers
            else:
                self._recent.append(heard)
                yield heard

    def _start(self, channel: int, mode: Mode | None) -> _Receiver:
        design = self._design
        if mode:
            # A coded framing hears all the others, but il2p-crc mends no frame that has no CRC.
            design = replace(design, **mode.in_framing("il2p").options)
        since = self._past_from / self._reader.rate
        receiver = _Receiver(
            design, self._survey, channel=channel, gain_db=self._gain_db, since=since
        )
        receiver.backlog += self._past
        return receiver


def _is_copy(heard: Heard, old: Heard) -> bool:
    """One receiver never gives a copy, so a frame that was sent twice arrives twice."""
    together = heard.start < old.end + _SKEW and old.start < heard.end + _SKEW
    return together and heard.frame == old.frame and not heard.receivers & old.receivers
