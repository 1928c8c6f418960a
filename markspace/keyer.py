"""PTT for a radio on a sound card, held by a process of its own.

rigctld keeps a radio keyed when its client dies. So that process keys only for as long as it was
last asked to, and lets go when its input closes, even if `serve` was stopped or killed outright.
"""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, TypeVar

from gateware.errors import UserError

from .ptt_lines import open_line

__all__: list[str] = []

_KEYING_TIME = 0.05  # seconds that the audio waits for a slow radio; TXDELAY covers the rest
_LONGEST_STALL = 1.0  # seconds for which PTT outlasts audio that stops in mid-transmission
_DONE = "done"
_Block = TypeVar("_Block")


def _lines_of(pipe: IO[str]) -> queue.SimpleQueue[str]:
    """Each line as it comes, and an empty one at the end."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read() -> None:
        with pipe:
            for line in pipe:
                lines.put(line.strip())
        lines.put("")

    threading.Thread(target=read, daemon=True).start()
    return lines


class Keyer(contextlib.AbstractContextManager["Keyer"]):
    """Keys the line that `--ptt` names. Once that has failed, every call raises UserError."""

    def __init__(self, name: str) -> None:
        paths = [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH")]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
            text=True,
            start_new_session=True,  # out of reach of Ctrl-Z
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, _lines_of(self._process.stdout)
        self._failure = ""
        self.check(wait=None)

    def following(
        self, blocks: Iterable[_Block], *, keyed: Callable[[], bool], latency: Callable[[], float]
    ) -> Iterator[_Block]:
        """`blocks` of audio, each with PTT as `keyed` says, until it plays `latency` from now."""
        before = False
        for block in blocks:
            if now := keyed():
                self.hold(latency() + _LONGEST_STALL, wait=not before)
            yield block
            if before and not now:
                self.hold(latency())
            before = now
            self.check()

    def hold(self, seconds: float, *, wait: bool = False) -> None:
        """Be keyed until `seconds` from now, and no longer; and `wait` a moment for the radio."""
        self.check()
        with contextlib.suppress(OSError):  # it has ended, and says why
            print(seconds, file=self._requests, flush=True)
        self.check(wait=_KEYING_TIME if wait else 0)

    def check(self, *, wait: float | None = 0) -> None:
        with contextlib.suppress(queue.Empty):
            while not self._failure:
                if (reply := self._replies.get(timeout=wait)) != _DONE:
                    self._failure = reply or "the process that keys the radio has ended"
                wait = 0
        if self._failure:
            raise UserError(self._failure)

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(OSError):
            self._requests.close()
        if self._process.wait() and not self._failure:
            while True:
                self.check(wait=None)


def _hold_as_asked(name: str) -> None:
    line, seconds = open_line(name), None
    requests = _lines_of(open(os.dup(0)))  # noqa: SIM115
    print(_DONE, flush=True)
    try:
        while True:
            try:
                if not (request := requests.get(timeout=seconds)):
                    return
            except queue.Empty:
                line.set(False)
                seconds = None
                continue
            was_keyed, seconds = seconds is not None, float(request)
            if not was_keyed:
                line.set(True)
                print(_DONE, flush=True)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        if seconds is not None:
            try:
                line.set(False)
            except UserError as error:
                raise UserError(f"the radio may still be keyed: {error}") from error


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit())
    try:
        _hold_as_asked(sys.argv[1])
    except UserError as error:
        print(error, flush=True)
        sys.exit(1)
